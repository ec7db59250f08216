import { describe, expect, test } from 'vitest';
import { newTransactionId, transactionAt } from '../support/apple.ts';
import { NO_SANDBOX_AND_COINS, useGateway } from '../support/gateway.ts';
import { A, B, botsiProfileFor, oneTimeTransaction, providerFor, STORES, unique } from '../support/requests.ts';
import { DAY, HOUR } from '../support/test-gateway.ts';

const gateway = useGateway(NO_SANDBOX_AND_COINS);

const pageOf = async (user, query = '') => (await gateway.operate('GET', `/v1/users/${user}/history${query}`)).body;

/** Oldest first, once the access worker has caught up. */
async function historyOf(user) {
  await gateway.catchUp();
  return (await pageOf(user)).data.toReversed();
}
const storyOf = async (user) =>
  (await historyOf(user)).map(({ type, change, cause }) => (change ? `${change} ${cause}` : type));

const because = (reason, method, path, body, headers) =>
  gateway.request(method, path, {
    key: gateway.keys.operator,
    body,
    headers: { ...headers, 'Gateway-Reason': reason },
  });
const giveTemporary = (user, reason = '', seconds = HOUR) =>
  because(reason, 'PUT', `/v1/users/${user}/temporary-access/premium`, { expires_at: gateway.in(seconds) });
const atAdapty = (user, route, body, reason = '') =>
  because(reason, 'POST', `${A}/purchase/${route}/`, body, { 'adapty-customer-user-id': user });

async function subscriber(store = 'paddle', options = {}) {
  const sale = await gateway.sale(store, options);
  const { id } = (await sale.send()).body.purchase;
  await gateway.catchUp();
  const atStore = (event, more) =>
    gateway.control('POST', `${providerFor(store)}/store`, { event, token: sale.token, ...more });
  return { ...sale, id, atStore };
}

describe('a change of access says why', () => {
  // Without its signed data, Botsi says of an App Store purchase only whether it is paid.
  const TELLING_STORES = STORES.filter((store) => store !== 'app_store');

  test.each(TELLING_STORES)('through a %s subscription that renews and is then refunded', async (store) => {
    const { user, atStore } = await subscriber(store);
    await gateway.advance(32 * DAY);
    await atStore('refund');
    await gateway.advance(2 * DAY);
    await gateway.access(user);
    expect(await storyOf(user)).toEqual(['gained bought', 'extended renewed', 'lost refunded']);
    expect((await historyOf(user))[0]).toMatchObject({ access_level_id: 'premium', store });
  });

  test.each(
    TELLING_STORES.flatMap((store) => [
      [store, 'cancel', 'lapsed'],
      [store, 'account_hold', 'payment_failed'],
    ]),
  )('when a %s subscription meets a %s', async (store, event, cause) => {
    const { user, atStore } = await subscriber(store);
    await atStore(event);
    await gateway.advance(33 * DAY);
    expect(await storyOf(user)).toEqual(['gained bought', `lost ${cause}`]);
  });

  test.each([
    ['cancel', 'lapsed'],
    ['account_hold', 'payment_failed'],
    ['refund', 'refunded'],
  ])('when Apple tells of a %s', async (event, cause) => {
    const { user, atStore } = await subscriber('app_store', { token: newTransactionId() });
    await atStore(event, { notify_gateway: 'app_store' });
    await gateway.advance(33 * DAY);
    expect((await storyOf(user)).at(-1)).toBe(`lost ${cause}`);
  });

  test('when a signed subscription lapses, and only Botsi says so', async () => {
    const sold = transactionAt(gateway.now(), newTransactionId(), { productId: 'premium_monthly' });
    const sale = await gateway.sale('app_store', { token: sold.transactionId });
    await sale.send({ body: { ...sale.body, signedTransaction: await gateway.signAsApple(sold) } });
    await gateway.control('POST', 'botsi/store', { event: 'cancel', token: sale.token });
    await gateway.advance(35 * DAY);
    expect(await storyOf(sale.user)).toEqual(['gained bought', 'lost lapsed']);
  });

  test('and the start of an app is no renewal, though a bare "paid" moves the expiry', async () => {
    const sale = await gateway.sale('play_store');
    sale.fail({ mode: 'answer', body: { ok: true, data: { paid: true } } });
    for (let day = 0; day < 2; day++) await sale.send().then(() => gateway.advance(DAY));
    expect([gateway.accessEvents(sale.user).length, await storyOf(sale.user)]).toEqual([2, ['gained bought']]);
  });

  test('or says that it cannot tell, as when a bare "paid" turns false after a renewal', async () => {
    const { user, atStore } = await subscriber('app_store');
    await gateway.advance(32 * DAY);
    await atStore('refund');
    await gateway.advance(2 * DAY);
    expect(await storyOf(user)).toEqual(['gained bought', 'lost null']);
  });

  test('for a buyer who is let in during an outage', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    const { id } = (await sale.send({ headers: { 'Provisional-Access': 'premium' } })).body.purchase;
    await gateway.catchUp();
    sale.heal();
    await gateway.until(id, 'validated');
    expect(await storyOf(sale.user)).toEqual(['gained provisional', 'confirmed bought']);
  });

  test('and an event that has to be published again is entered once', async () => {
    const user = unique('user');
    const end = gateway.refuse(({ service }) => service === 'sns');
    await giveTemporary(user);
    await gateway.advance(130);
    end();
    await gateway.advance(2 * HOUR);
    expect(await storyOf(user)).toEqual(['temporary_access_given', 'gained temporary', 'lost temporary']);
  });
});

describe('an action', () => {
  test('and the change that it causes are two entries, with the key and the reason', async () => {
    const { user } = await subscriber();
    await atAdapty(user, 'profile/revoke/access-level', { access_level_id: 'premium' }, 'Chargeback%20%E2%84%967');
    await gateway.catchUp();
    await gateway.asUser(user, 'POST', `${A}/purchase/profile/grant/access-level/`, { access_level_id: 'premium' });

    expect((await historyOf(user)).slice(1)).toMatchObject([
      {
        type: 'revoked',
        access_level_id: 'premium',
        by: { name: 'initial', kind: 'operator' },
        reason: 'Chargeback №7',
      },
      { type: 'access_changed', change: 'lost', cause: 'revoked' },
      { type: 'granted', expires_at: null, by: { name: 'initial', kind: 'backend' } },
      { type: 'access_changed', change: 'gained', cause: 'granted', expires_at: null },
    ]);
  });

  test("is entered when it goes through Adapty's v1, or names only the profile", async () => {
    const { user } = await subscriber();
    const { profile_id } = (await gateway.asUser(user, 'GET', `${A}/profile/`)).body.data;
    const v1 = (id, action, body) =>
      because('', 'POST', `/api/v1/sdk/profiles/${id}/paid-access-levels/premium/${action}/`, body);
    await v1(user, 'grant', { is_lifetime: true });
    await v1(profile_id, 'revoke', { is_refund: false });
    await because('', 'POST', `${A}/purchase/set/transaction/`, oneTimeTransaction(), {
      'adapty-profile-id': profile_id,
    });

    expect((await historyOf(user)).filter(({ by }) => by)).toMatchObject([
      { type: 'granted', access_level_id: 'premium', expires_at: null },
      { type: 'revoked', access_level_id: 'premium' },
      { type: 'transaction_set', store: 'web', product_id: 'p' },
    ]);
  });

  test('that Adapty refuses is not entered, and one whose answer is lost is marked', async () => {
    const { user } = await subscriber();
    const grant = () => atAdapty(user, 'profile/grant/access-level', { access_level_id: 'premium' });
    gateway.adapty.fail({ status: 400, match: 'grant', times: 1 });
    expect((await grant()).status).toBe(400);
    gateway.adapty.fail({ mode: 'reset', match: 'grant' });
    expect((await grant()).status).toBe(502);
    expect((await historyOf(user)).filter(({ by }) => by)).toMatchObject([{ type: 'granted', unconfirmed: true }]);
  });

  test('on a purchase is entered for both users of a transfer, and holds no token', async () => {
    const guest = await subscriber();
    const member = await gateway.sale('paddle', { token: guest.token });
    await member.send();
    const [{ id }] = await gateway.purchasesOf(member.user);
    member.fail({ status: 500 });
    for (const action of ['reveal', 'transfer', 'replay', 'dismiss'])
      await because(`${action}%20${guest.token}`, 'POST', `/v1/purchases/${id}/${action}`);

    const actionsOf = async (user) => (await historyOf(user)).filter(({ by }) => by);
    expect((await actionsOf(member.user)).map(({ type, purchase_id, reason }) => [type, purchase_id, reason])).toEqual([
      ['revealed', id, 'reveal [redacted]'],
      ['transferred_in', id, 'transfer [redacted]'],
      ['replayed', id, 'replay [redacted]'],
      ['dismissed', id, 'dismiss [redacted]'],
    ]);
    expect(await actionsOf(guest.user)).toMatchObject([{ type: 'transferred_out', purchase_id: guest.id }]);
  });

  test("on a purchase that names only a Botsi profile is in its user's history, and is erased with them", async () => {
    const user = unique('user');
    const { profileId } = (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(user) })).body.data;
    const sale = await gateway.sale('play_store');
    const { id } = (await sale.send({ body: { ...sale.body, customerUserId: undefined, profileId } })).body.purchase;
    await because('', 'POST', `/v1/purchases/${id}/reveal`);
    expect(await storyOf(user)).toContain('revealed');
    await gateway.operate('DELETE', `/v1/users/${user}`);
    await gateway.catchUp();
    expect((await gateway.items()).filter(({ entry }) => entry)).toEqual([]);
  });

  test.each([
    ['50% off, as agreed', '50% off, as agreed'],
    ['line%0D%0Abreak%1B', 'line break'],
    [Buffer.from('Müller').toString('latin1'), 'Müller'],
    ['%E9t%C3', '%E9t%C3'],
    [encodeURIComponent('😀'.repeat(500)), '😀'.repeat(500)],
    ['%20', undefined],
    [`See txn_01amy, 2000000123456789 and ${'a.B-'.repeat(30)}`, 'See [redacted], [redacted] and [redacted]'],
  ])('keeps its reason as it was meant: %#', async (sent, kept) => {
    const user = unique('user');
    await giveTemporary(user, sent);
    expect((await historyOf(user))[0].reason).toBe(kept);
  });

  test('with too long a reason does nothing, but a purchase with one is taken', async () => {
    const sale = await gateway.sale();
    const answer = await giveTemporary(sale.user, 'x'.repeat(501));
    expect([answer.status, answer.text]).toEqual([400, expect.stringContaining('at most 500 characters')]);
    expect((await gateway.access(sale.user)).body.data.active).toBe(false);
    expect((await sale.send({ headers: { 'Gateway-Reason': 'x'.repeat(501) } })).status).toBe(200);
  });
});

test('pages follow each other with no gap and no repeat, and an entry goes after 400 days', async () => {
  const user = unique('user');
  for (const hours of [1, 2, 3]) await giveTemporary(user, '', hours * HOUR).then(() => gateway.catchUp());
  const whole = (await pageOf(user)).data;
  const first = await pageOf(user, '?limit=4');
  const second = await pageOf(user, `?limit=2&cursor=${first.next_cursor}`);
  expect([whole.length, [...first.data, ...second.data], second.next_cursor]).toEqual([6, whole, null]);
  expect((await gateway.operate('GET', `/v1/users/${user}/history?cursor=abc`)).status).toBe(400);

  await gateway.advance(399 * DAY);
  expect((await pageOf(user)).data).toHaveLength(7);
  await gateway.advance(2 * DAY);
  expect((await pageOf(user)).data).toEqual([]);
});

test('a history that cannot be written fails no request and holds back no event', async () => {
  const user = unique('user');
  gateway.refuse(({ operation, input }) => operation === 'UpdateItem' && JSON.stringify(input).includes('history#'));
  expect((await giveTemporary(user)).status).toBe(200);
  expect(await historyOf(user)).toEqual([]);
  expect(gateway.accessEvents(user)).toHaveLength(1);
});

test('neither a validation nor an access check touches the history', async () => {
  const touching = [];
  gateway.aws.iam.interceptor = (call, proceed) => {
    if (JSON.stringify(call.input).includes('history#')) touching.push(call.caller);
    return proceed();
  };
  await gateway.access((await subscriber()).user);
  expect(touching).toEqual(['follow-access']);
});

describe('erasing', () => {
  const linesAbout = (id) =>
    gateway.logs
      .filter(({ line }) => line.includes(id) && line.includes('being erased'))
      .map(({ line }) => JSON.parse(line));

  async function withUndecidedPurchase(user) {
    const sale = await gateway.sale('stripe', { user });
    sale.fail({ status: 500 });
    return (await sale.send()).body.purchase.id;
  }

  test('a user takes their history, and logs who did it and what was undecided', async () => {
    const { user } = await subscriber();
    const id = await withUndecidedPurchase(user);
    await gateway.operate('DELETE', `/v1/users/${user}?force=true`);
    expect(await historyOf(user)).toEqual([]);
    expect(linesAbout(id)).toMatchObject([{ purchase_id: id, status: 'pending', key_name: 'initial' }]);
  });

  test('a user takes an entry that the access worker was writing at that moment', async () => {
    const user = unique('user');
    gateway.aws.iam.interceptor = async (call, proceed) => {
      const isEntry = call.caller === 'follow-access' && JSON.stringify(call.input).includes('history#');
      if (isEntry && call.operation === 'UpdateItem') await gateway.operate('DELETE', `/v1/users/${user}`);
      return proceed();
    };
    await giveTemporary(user);
    await gateway.advance(130);
    expect(await historyOf(user)).toEqual([]);
  });

  test('a profile takes an entry that the access worker was writing at that moment, though the user stays', async () => {
    const user = unique('user');
    await because('', 'PUT', `/v1/users/${user}/temporary-access/extra`, { expires_at: gateway.in(HOUR) });
    await gateway.catchUp();
    gateway.aws.iam.interceptor = async (call, proceed) => {
      const isEntry = call.caller === 'follow-access' && JSON.stringify(call.input).includes('history#');
      if (isEntry && call.operation === 'UpdateItem') await gateway.asUser(user, 'DELETE', `${A}/profile/`);
      return proceed();
    };
    await (await gateway.sale('paddle', { user })).send();
    await gateway.advance(130);
    expect(await storyOf(user)).toEqual(['temporary_access_given', 'gained temporary']);
  });

  test('a profile leaves what the gateway gave, also when that is over', async () => {
    const { user } = await subscriber();
    await because('', 'PUT', `/v1/users/${user}/temporary-access/extra`, { expires_at: gateway.in(HOUR) });
    await gateway.advance(2 * HOUR);
    await gateway.asUser(user, 'DELETE', `${A}/profile/`);
    expect(await storyOf(user)).toContain('temporary_access_given');
  });

  test('a profile takes what is about Adapty, and leaves what the gateway gave', async () => {
    const { user } = await subscriber();
    await because('', 'PUT', `/v1/users/${user}/temporary-access/extra`, { expires_at: gateway.in(HOUR) });
    await gateway.catchUp();
    const id = await withUndecidedPurchase(user);
    await gateway.asUser(user, 'DELETE', `${A}/profile/`);

    expect(await storyOf(user)).toEqual(['temporary_access_given', 'gained temporary']);
    expect(linesAbout(id)).toHaveLength(1);
    expect(gateway.logs.some(({ line }) => line.includes('Profile deleted'))).toBe(true);
  });
});
