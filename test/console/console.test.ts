import AxeBuilder from '@axe-core/playwright';
import { afterAll, afterEach, beforeEach, describe, expect, test } from 'vitest';
import { fillStories, STORY_USERS } from '../../scripts/demo/stories.ts';
import { newTransactionId, transactionAt } from '../support/apple.ts';
import { useGateway } from '../support/gateway.ts';
import { A, inDays, unique } from '../support/requests.ts';
import { launchBrowser } from './browser.ts';

const gateway = useGateway({}, { endToEnd: true });
const browser = await launchBrowser();
afterAll(() => browser?.close());

describe.skipIf(!browser)('in Chromium', () => {
  let page = null;
  let urls = [];
  let faults = [];

  beforeEach(async () => {
    const context = await browser.newContext({ locale: 'en-GB', timezoneId: 'Asia/Tokyo', reducedMotion: 'reduce' });
    page = await context.newPage();
    [urls, faults] = [[], []];
    page.on('request', (request) => urls.push(request.url()));
    page.on('framenavigated', (frame) => urls.push(frame.url()));
    page.on('pageerror', (error) => faults.push(error.message));
    // A breach of the policy is reported here. So is every 4xx and 5xx, which the tests cause on purpose.
    page.on('console', (message) => message.text().startsWith('Failed to load') || faults.push(message.text()));
  });

  afterEach(async () => {
    await page.context().close();
    expect(faults).toEqual([]);
    const secrets = [...Object.values(gateway.keys), ...gateway.tokens];
    expect(urls.filter((url) => !url.startsWith(gateway.url) || secrets.some((each) => url.includes(each)))).toEqual(
      [],
    );
  });

  const press = (name, within = page) => within.getByRole('button', { name, exact: true }).click();
  const confirm = (name) => press(name, page.getByRole('dialog'));
  const see = (text, within = page) => within.getByText(text).first().waitFor();
  const card = (name) => page.getByRole('region', { name, exact: true });
  const customer = (user) => `#/customers/${encodeURIComponent(user)}`;

  async function enterKey(key) {
    await page.getByLabel('Operator or viewer key').fill(key);
    await page.keyboard.press('Enter');
  }

  async function open(address = '', key = gateway.keys.operator) {
    await page.goto(`${gateway.url}/console${address}`);
    await enterKey(key);
    await page.getByRole('searchbox').waitFor();
  }

  async function deadLettered(store, fault, options) {
    const sale = await gateway.sale(store, options);
    sale.fail(fault);
    const { id } = (await sale.send()).body.purchase;
    await gateway.runOutOfAttempts(id);
    return { ...sale, id };
  }

  /** Checks what is on the screen, in light on a desktop and in dark on a phone. */
  async function expectUsable() {
    await page.getByRole('status', { name: 'Loading' }).first().waitFor({ state: 'detached' });
    for (const [colorScheme, width] of [
      ['dark', 360],
      ['light', 1280],
    ]) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 800 });
      const { violations } = await new AxeBuilder({ page })
        .setLegacyMode()
        .options({ resultTypes: ['violations'] })
        .analyze();
      const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
      expect(serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([]);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
    }
  }

  test("a backend key does not sign in, and an operator's does, and it stays in its tab", async () => {
    await page.goto(`${gateway.url}/local/console/#/purchases`);
    await enterKey('not-a-key');
    await see('The gateway does not know this key.');
    await enterKey(gateway.keys.backend);
    await see('The console needs an operator or viewer key.');
    await expectUsable();

    await enterKey(` Api-Key ${gateway.keys.operator} `);
    await see('No purchases yet');
    await page.reload();
    await see('No purchases yet');
    expect(urls.filter((url) => !url.startsWith(`${gateway.url}/local/`))).toEqual([]);
    expect(await page.context().storageState()).toEqual({ cookies: [], origins: [] });

    await press('Sign out');
    await page.reload();
    await page.getByLabel('Operator or viewer key').waitFor();
  });

  test('the overview shows a webhook that is failing, and no card without one', async () => {
    await open();
    await card('Waiting').waitFor();
    expect(await card('Webhook').count()).toBe(0);

    const { data } = (await gateway.operate('GET', '/v1/status')).body;
    const webhook = {
      state: 'failing',
      last_delivered_at: null,
      failing_since: inDays(-0.1),
      last_error: 'the endpoint answered 503',
      waiting: 1204,
      dead_lettered: 3,
    };
    await page.route('**/v1/status', (route) => route.fulfill({ json: { data: { ...data, webhook } } }));
    await page.reload();
    await see('Events are not reaching your backend.');
    expect(await card('Webhook').textContent()).toMatch(/Failing.*answered 503.*1,204.*3Send them again/);
    await expectUsable();
  });

  test('support finds a stuck customer by token, by keyboard, and gives temporary access', async () => {
    const { user, token } = await deadLettered('stripe', { status: 500 });
    await open();
    await page.keyboard.press('/');
    await page.keyboard.insertText(` ${token} `);
    await page.getByRole('button', { name: user }).waitFor();
    await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');

    await see('Replay now, unless the overview says that Adapty is still failing.');
    await see(/Request id [\da-f]{32}/);
    await expectUsable();
    await page.getByRole('link', { name: user }).first().click();
    await see(/never confirmed their purchase.*Replay the purchase/, card('Access'));
    await see('2 attempts in a row', card('Timeline'));

    await press('Give temporary access');
    await page.getByLabel('Access level').fill('Premium');
    await confirm('Give access');
    await see('Check its spelling and case.');
    expect((await gateway.access(user, 'Premium')).status).toBe(503);
    await page.getByLabel('Access level').fill('premium');
    await confirm('Give access');
    await see('Temporary access. Ends on', card('Access'));
    await see('gave temporary access to premium', card('Timeline'));
    await expectUsable();
    expect((await gateway.access(user)).body.data).toMatchObject({ active: true, store: 'gateway' });

    await press('Give temporary access');
    await page.getByLabel('For how long').selectOption('1 day');
    await confirm('Give access');
    await see('Nothing was changed.');

    await press('End temporary access');
    await confirm('End access');
    await see(/^Access cannot be confirmed/, card('Access'));
    expect((await gateway.access(user)).status).toBe(503);
  });

  test('a provisional level says until when and cannot be revoked, and a purchase shows its warnings', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    await sale.send({ headers: { 'Provisional-Access': 'premium' } });
    const { id } = (await sale.send({ headers: { 'Provisional-Access': '' } })).body.purchase;
    await open(customer(sale.user));
    await see(/Paddle.*provisional access meanwhile, until \d/, card('Access'));
    expect(await card('Access').textContent()).not.toContain('give them temporary access');
    expect(await page.getByRole('button', { name: 'Revoke premium' }).count()).toBe(0);
    await page.goto(`${gateway.url}/console#/purchases/${id}`);
    await see('The Provisional-Access header is empty', card('Details'));
  });

  test('a waiting buyer who has been given temporary access is not said to need it', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    await sale.send();
    await gateway.operate('PUT', `/v1/users/${sale.user}/temporary-access/premium`, { expires_at: inDays(1) });
    await open(customer(sale.user));
    await see('A purchase is still waiting for the provider', card('Access'));
    expect(await card('Access').textContent()).not.toContain('give them temporary access');
  });

  test('an App Store level says where its dates come from', async () => {
    const sold = transactionAt(gateway.now(), newTransactionId(), { productId: 'premium_monthly' });
    const sale = await gateway.sale('app_store', { token: sold.transactionId });
    await sale.send();
    await open(customer(sale.user));
    await see('and not from Apple', card('Access'));
    await sale.send({ body: { ...sale.body, signedTransaction: await gateway.signAsApple(sold) } });
    await page.reload();
    await see('The dates are signed by Apple', card('Access'));
  });

  test("a customer's page shows the product, a trial, the renewal and a cancellation", async () => {
    const sale = await gateway.notifiedSubscriber('paddle', { event: 'start_trial' });
    await open(customer(sale.user));
    await see(/\(premium_monthly\)\. In a free trial\. Renews on \d/, card('Access'));

    await sale.atStore('cancel');
    await press('Check again');
    await see(/Cancelled on \d.*, ends on \d/, card('Access'));
    await see(/Cancelled premium, which ends on \d/, card('Timeline'));
  });

  test('the overview warns of traffic that has never come, but not for a store that the team does not sell in', async () => {
    await (await gateway.sale('stripe')).send();
    await gateway.catchUp();
    await open();
    await see('Adapty notifications: none has arrived yet', card('What last worked'));
    await see(/No purchases so far from Paddle, App Store,? or Google Play/, card('What last worked'));
    expect(await card('What last worked').getByRole('listitem').count()).toBe(1);
    await expectUsable();
  });

  test('a purchase that is sent at every start takes one line, for its customer and on its own page', async () => {
    const sale = await gateway.sale('play_store');
    for (let start = 0; start < 4; start++) await sale.send();
    await open(customer(sale.user));
    await see('4 times in a row, last on', card('Timeline'));
    expect(await page.getByText('Validated by Botsi').count()).toBe(1);

    await card('Purchases').getByRole('link').click();
    await card('History').getByText('4 times in a row').click();
    expect(await page.getByText('Validated by Botsi').count()).toBe(1);
    expect(await page.getByText(/^Took \d/).count()).toBe(4);
    await expectUsable();

    for (let start = 0; start < 20; start++) await sale.send();
    await page.reload();
    await see('At least 21 times');
  });

  test('Enter opens a known customer or purchase, and keeps an unknown token out of every URL', async () => {
    const { user, token, send } = await gateway.sale('paddle');
    const { id } = (await send()).body.purchase;
    const guest = unique('guest');
    await gateway.operate('PUT', `/v1/users/${guest}/temporary-access/premium`, { expires_at: inDays(1) });
    async function enter(text) {
      await page.getByRole('searchbox').fill(text);
      await page.keyboard.press('Enter');
    }

    await open();
    for (const [text, address] of [
      [user, customer(user)],
      [token, `#/purchases/${id}`],
      [guest, customer(guest)],
      [id, `#/purchases/${id}`],
    ]) {
      await enter(text);
      await page.waitForURL((url) => url.hash === address);
    }
    const strays = ['txn_01mistyped', '2000000123456789', `abc.AO-J1O${'x'.repeat(90)}`];
    for (const text of [...strays, 'nobody']) {
      await enter(text);
      await see('No purchase has this as its token.');
    }
    expect(new URL(page.url()).hash).toBe(`#/purchases/${id}`);
    expect(urls.filter((url) => strays.some((stray) => url.includes(stray)))).toEqual([]);
  });

  test('a Google order id gets a hint on what to search for', async () => {
    await open();
    await page.getByRole('searchbox').fill('GPA.3312-4455-6677-88990..1');
    await see(/Google Play order id.*user id.*purchase token/);
    await expectUsable();
  });

  test.each([320, 390])('the header has two rows on a phone %i pixels wide', async (width) => {
    await page.setViewportSize({ width, height: 800 });
    await open();
    const middles = await page
      .locator('header :is(.logo, nav, .whose, input, button)')
      .evaluateAll((parts) => parts.map((part) => part.getBoundingClientRect()).map(({ y, height }) => y + height / 2));
    const [top, bottom] = [Math.min(...middles), Math.max(...middles)];
    expect(middles.filter((middle) => middle > top + 2 && middle < bottom - 2)).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  });

  test('the demo has a buyer with provisional access, a cancelled subscription, a refund and a failed payment', async () => {
    await fillStories(gateway);
    await open();
    for (const [user, text] of [
      [STORY_USERS.provisional, 'provisional access meanwhile'],
      [STORY_USERS.cancelled, /Cancelled on \d.*, ends on \d/],
      [STORY_USERS.refunded, 'It was refunded through Google Play.'],
      [STORY_USERS.paymentFailed, /payment.*failed/],
    ]) {
      await page.goto(`${gateway.url}/console${customer(user)}`);
      await see(text, card('Access'));
    }
  });

  test('the overview shows a pause', async () => {
    gateway.adapty.fail({ status: 429, headers: { 'Retry-After': '600' }, times: 1 });
    await gateway.access(unique('user'));
    await open();
    await see(/Adapty: checking access.*Paused.*Until/s, card('Pauses that a provider asked for'));
    await expectUsable();
  });

  test('after an outage, replaying a group replays its purchases and no others', async () => {
    const [other, dismissed, ...group] = await Array.fromAsync([502, 503, 503, 503, 503], async (status) => {
      // A success between the failures keeps the store from being marked down.
      await (await gateway.sale('paddle')).send();
      return deadLettered('paddle', { status });
    });
    await gateway.operate('POST', `/v1/purchases/${dismissed.id}/dismiss`);
    for (const sale of [other, dismissed, ...group]) sale.heal();

    await open();
    const row = card('Failures').getByRole('listitem').filter({ hasText: 'Adapty answered 503' });
    await see('3 dead-lettered', row);
    await expectUsable();
    await row.getByRole('button').click();
    await confirm('Replay 3 purchases');
    await see('Replayed 3 purchases.');

    await Promise.all(group.map(({ id }) => gateway.until(id, 'validated')));
    expect((await gateway.purchase(other.id)).status).toBe('dead_lettered');
    expect((await gateway.purchase(dismissed.id)).status).toBe('rejected');

    await page.goto(`${gateway.url}/console#/purchases/${other.id}`);
    await press('Dismiss');
    await confirm('Dismiss');
    await see('Rejected by an operator');
    await press('Replay');
    await confirm('Replay');
    await see('Validated by Adapty');
  });

  test("a token is transferred to the customer's new account", async () => {
    const guest = await gateway.sale('paddle');
    await guest.send();
    const member = await gateway.sale('paddle', { token: guest.token });
    await member.send();

    await open('#/purchases');
    await page.getByLabel('Status').selectOption('rejected');
    await page.getByRole('link', { name: guest.user }).waitFor({ state: 'detached' });
    await see(member.user);
    await expectUsable();
    await page.getByRole('link', { name: member.user }).click();
    await see(guest.user, card('Details'));
    await press('Transfer token');
    await expectUsable();
    await confirm('Transfer');

    await see('Validated by Adapty');
    await see('Token transferred');
    expect((await gateway.access(member.user)).body.data.active).toBe(true);
    expect((await guest.send()).status).toBe(409);
  });

  test('a grant never shortens access, a revoke ends it, and an erasure asks first', async () => {
    const { user, send } = await gateway.sale('paddle');
    await send();
    const expiry = async () => (await gateway.access(user)).body.data.expires_at;
    const paidUntil = await expiry();
    async function grant(term) {
      await press('Grant');
      await page.getByLabel('For how long').selectOption(term);
      await confirm('Grant');
    }

    await open(customer(user));
    await see('Bought through Paddle', card('Access'));
    await grant('3 days');
    await see('Nothing was changed.');
    expect(await expiry()).toBe(paidUntil);
    await grant('90 days');
    await see('Granted in Adapty');
    expect((await expiry()) > inDays(89)).toBe(true);

    await press('Revoke premium');
    await confirm('Revoke');
    await see('but it ended on');

    await press('Erase customer');
    await page.keyboard.press('Escape');
    expect(await gateway.purchasesOf(user)).toHaveLength(1);
    await press('Erase customer');
    await confirm('Erase for good');
    await see('Erased from the gateway and from Adapty.');
    await card('Waiting').waitFor();
    expect(await gateway.purchasesOf(user)).toEqual([]);
  });

  test('an erasure that spares the profile does not bring the customer back', async () => {
    const { user, send } = await gateway.sale('paddle');
    await send();
    await open(customer(user));
    await see('Got premium', card('Timeline'));
    await press('Erase customer');
    await page.getByLabel('Also delete their Adapty profile').uncheck();
    await confirm('Erase for good');
    await see('Erased from the gateway.');
    await page.waitForLoadState('networkidle');
    await gateway.advance(130);
    expect(gateway.accessEvents(user).at(-1).levels).toEqual([]);
    expect(JSON.stringify(await gateway.items())).not.toContain(user);
  });

  test("days count from the gateway's clock, even if it moves while the page is open", async () => {
    const { user, send } = await gateway.sale('paddle');
    await send();
    await open(customer(user));
    await press('Give temporary access');
    await gateway.advance(2 * 86_400);
    await page.getByLabel('Access level').fill('premium');
    await confirm('Give access');
    await see('They now have premium');
    const [{ expires_at }] = (await gateway.operate('GET', `/v1/users/${user}/temporary-access`)).body.data;
    expect(Math.round((Date.parse(expires_at) - gateway.now()) / 86_400_000)).toBe(3);
  });

  test('a viewer finds on one page why a customer lost access and who did it, and an operator puts it right', async () => {
    const keys = { mia: unique('viewer-key-'), omar: unique('operator-key-') };
    gateway.setSecret('viewer', JSON.stringify({ mia: keys.mia }));
    gateway.setSecret('operator', JSON.stringify({ initial: gateway.keys.operator, omar: keys.omar }));
    await gateway.advance(6);
    const { user, token, send } = await gateway.sale('paddle');
    await send();
    await gateway.catchUp();
    await gateway.request('POST', `${A}/purchase/profile/revoke/access-level/`, {
      key: gateway.keys.operator,
      headers: { 'adapty-customer-user-id': user, 'Gateway-Reason': encodeURIComponent('<b>Wrong</b> customer?') },
      body: { access_level_id: 'premium' },
    });

    await open(customer(user), keys.mia);
    await see('mia read-only');
    await see('but it ended on', card('Access'));
    await see('Lost premium: it was revoked', card('Timeline'));
    await see('The operator key “initial” revoked premium', card('Timeline'));
    await see('Reason: <b>Wrong</b> customer?', card('Timeline'));
    expect(await page.getByRole('main').getByRole('button').allTextContents()).toEqual(['Check again', 'Check']);
    await expectUsable();
    await card('Purchases').getByRole('link').click();
    await see('Validated by Adapty');
    expect(await page.getByRole('button', { name: /Replay|Reveal/ }).count()).toBe(0);

    await press('Sign out');
    await enterKey(keys.omar);
    await press('Reveal');
    await confirm('Reveal');
    await see(token, card('Details'));
    await page.goBack();
    await see('but it ended on', card('Access'));
    await press('Grant');
    await page.getByLabel('Reason').fill('Revoked by mistake, ticket 4521');
    await confirm('Grant');
    await see('The operator key “omar” granted premium until', card('Timeline'));
    await see('Reason: Revoked by mistake, ticket 4521', card('Timeline'));
    await see(/Got premium until .*: it was granted/, card('Timeline'));
    await see('looked at the token', card('Timeline'));
    expect((await gateway.access(user)).body.data.active).toBe(true);
  });

  test('with accessLevels, temporary access offers a choice', async () => {
    const { data } = (await gateway.operate('GET', '/v1/me')).body;
    await page.route('**/v1/me', (route) =>
      route.fulfill({ json: { data: { ...data, access_levels: ['basic', 'pro'] } } }),
    );
    const user = unique('user');
    await open(customer(user));
    await press('Give temporary access');
    await page.getByLabel('Access level').selectOption('pro');
    await confirm('Give access');
    await see('They now have pro');
  });

  test("a user id and a provider's message made of HTML stay text", async () => {
    const html = `<img src=x onerror="document.title='run'"></a><script>alert(1)</script>/?#%${unique('')}`;
    const sale = await gateway.sale('paddle', { user: html });
    sale.fail({
      mode: 'answer',
      status: 400,
      body: { error_code: '<b>code</b>', status_code: 400, errors: [{ source: null, errors: ['<img src=y>'] }] },
    });
    await sale.send();
    const injected = page.locator('body :is(img, script, b)');

    await open();
    await see('<b>code</b>');
    expect(await injected.count()).toBe(0);
    await page.getByRole('searchbox').fill(html);
    await see('No purchase has this as its token.');
    await expectUsable();
    await page.getByRole('button', { name: "Open as a customer's user id" }).click();
    await card('Purchases').getByRole('link').waitFor();
    expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe(html);
    expect(await injected.count()).toBe(0);
    await card('Purchases').getByRole('link').click();
    await see('<img src=y>');
    await see(html);
    expect(await injected.count()).toBe(0);
  });

  test('a long backlog says that it shows the newest 500, pages, and is counted whole before a replay', async () => {
    const last_error = { kind: 'unavailable', status: 500, error_code: null, message: 'the provider answered 500' };
    const { purchase } = (await (await gateway.sale('paddle')).send()).body;
    const created_at = '2020-01-01T00:00:00.000Z';
    const backlog = Array.from({ length: 640 }, (_, index) => ({
      ...purchase,
      ...{ id: `pur_${index}`, customer_user_id: `buyer ${index}`, status: 'pending', last_error, created_at },
    }));
    await page.route(/\/v1\/purchases\?/, (route) => {
      const { status, cursor = 0, limit } = Object.fromEntries(new URL(route.request().url()).searchParams);
      const [all, end] = [status === 'pending' ? backlog : [], Number(cursor) + Number(limit)];
      return route.fulfill({
        json: { data: all.slice(Number(cursor), end), next_cursor: end < all.length ? `${end}` : null },
      });
    });

    await open();
    await see('the newest 500 only', card('Waiting'));
    await see('the newest 500 of each only', card('Failures'));
    await card('Failures').getByRole('button').click();
    await see('Replay 640 purchases');
    await confirm('Cancel');

    await page.getByRole('link', { name: '500 pending' }).click();
    await page.getByRole('link', { name: 'Older' }).click();
    await see('buyer 25');
    await page.getByRole('link', { name: 'Newer' }).click();
    await see('buyer 0');
    await see('1 Jan 2020, 9:00');
    await press('UTC');
    await see('1 Jan 2020, 0:00 UTC');
  });

  test('the overview refreshes itself, keeps its figures when it cannot, and signs out a key that is removed', async () => {
    await page.clock.install();
    await open();
    await card('Waiting').waitFor();
    const refreshWith = async (status, json, text) => {
      await page.route('**/v1/status', (route) => route.fulfill({ status, json }));
      await expect.poll(() => page.clock.fastForward(10_000).then(() => page.getByText(text).count())).toBe(1);
    };

    const stores = [{ store: 'stripe', state: 'down', since: inDays(0), last_error: null }];
    const purchases = { pending: 10_000, dead_lettered: 0, oldest_pending_at: inDays(-3) };
    await refreshWith(
      200,
      { data: { stores, purchases } },
      "Adapty is failing Stripe's purchases. Check Adapty's status page.",
    );
    await refreshWith(400, {}, 'This is how things stood');
    await see('10,000+');
    await refreshWith(401, { error_code: 'unauthorized' }, 'no longer accepts your key');
  });

  test('an address that leads nowhere says so', async () => {
    await open('#/purchases?status=lost');
    await see('Status must be one of');
    for (const [address, text] of [
      [`#/purchases/pur_${'0'.repeat(40)}`, 'No purchase has this id'],
      ['#/customers/%C3', 'Nothing is at this address'],
    ]) {
      await page.goto(`${gateway.url}/console${address}`);
      await see(text);
    }
  });
});
