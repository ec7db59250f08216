// Whether a level renews, as checks, events, the history and the CLI show it for all four stores.

import { describe, expect, test } from 'vitest';
import { appleOf } from '../support/apple-customers.ts';
import { runCli } from '../support/cli.ts';
import { MOBILE, useGateway } from '../support/gateway.ts';
import { A, inDays, PRICE, STORES } from '../support/requests.ts';
import { DAY, HOUR } from '../support/test-gateway.ts';

const gateway = useGateway(MOBILE);
const { transaction, notify, buyer } = appleOf(gateway);

const fieldsOf = ({ product_id, will_renew, billing_issue, trial }) => [product_id, will_renew, billing_issue, trial];
const RENEWING = ['premium_monthly', true, false, false];
const CANCELLED = ['premium_monthly', false, false, false];

/** The four fields, which the last event, a check, the list and a batch must agree on. */
async function renewalOf({ user }) {
  await gateway.advance(0);
  const batch = { customer_user_ids: [user], access_level_id: 'premium' };
  const [inEvent, ...others] = [
    gateway.accessEvents(user).at(-1).levels[0],
    (await gateway.access(user)).body.data,
    (await gateway.access(user, null)).body.data.levels[0],
    (await gateway.request('POST', '/v1/access-checks', { body: batch })).body.data[0].access,
  ].map(fieldsOf);
  expect(others).toEqual([inEvent, inEvent, inEvent]);
  return inEvent;
}

const renewalEntriesOf = async ({ user }) =>
  (await gateway.historyOf(user, '?include=renewal')).filter(({ type }) => type === 'renewal_changed');

describe.each(STORES)('in %s', (store) => {
  test('a cancellation shows everywhere, and the level stays', async () => {
    const customer = await gateway.notifiedSubscriber(store);
    expect(await renewalOf(customer)).toEqual(RENEWING);

    await gateway.advance(10 * DAY);
    await customer.atStore('cancel');
    expect([await renewalOf(customer), await gateway.levelsInLastEvent(customer.user)]).toEqual([
      CANCELLED,
      ['premium'],
    ]);

    const [entry, ...more] = await renewalEntriesOf(customer);
    expect([entry, more]).toMatchObject([
      { access_level_id: 'premium', will_renew: false, billing_issue: false, store },
      [],
    ]);
    expect(gateway.now() - Date.parse(entry.at)).toBeLessThan(HOUR * 1000);
    expect((await gateway.historyOf(customer.user)).map(({ type }) => type)).toEqual(['access_changed']);
  });

  test('a trial ends with its first payment', async () => {
    const customer = await gateway.notifiedSubscriber(store, { event: 'start_trial' });
    expect(await renewalOf(customer)).toEqual(['premium_monthly', true, false, true]);
    await customer.atStore('renew');
    expect([await renewalOf(customer), await renewalEntriesOf(customer)]).toEqual([RENEWING, []]);
  });

  test('a failed payment is a billing issue until it is recovered or given up', async () => {
    const customer = await gateway.notifiedSubscriber(store);
    const billingIssues = [];
    for (const event of ['grace_period', 'renew', 'account_hold', 'lapse']) {
      await customer.atStore(event);
      billingIssues.push((await gateway.access(customer.user)).body.data.billing_issue);
    }
    expect(billingIssues).toEqual([true, false, true, false]);

    // Adapty gives Stripe no grace period, so there the level is lost and gained again instead.
    const inHistory = (await renewalEntriesOf(customer)).map(({ billing_issue }) => billing_issue);
    expect(inHistory).toEqual(store === 'stripe' ? [] : [true, false]);
  });
});

test('the CLI shows the product, a trial, the renewal and a cancellation', async () => {
  const customer = await gateway.notifiedSubscriber('stripe', { event: 'start_trial' });
  const run = async (...flags) =>
    (await runCli(['--data-dir', gateway.dataDir, 'user', customer.user, ...flags])).stdout;
  const shown = async () => (await run()).replace(/\s+/g, ' ').replace(/[\d-]{10} [\d:]{8}Z/g, 'DATE');
  expect(await shown()).toContain('premium: Product premium_monthly. In a free trial. Renews on DATE.');

  await customer.atStore('cancel');
  expect(await shown()).toMatch(/Cancelled on DATE, ends on DATE\..*DATE Cancelled premium, which ends on DATE\./);
  const { history, renewal_history } = JSON.parse(await run('--json'));
  expect([history, renewal_history]).toMatchObject([[{ type: 'access_changed' }], [{ type: 'renewal_changed' }]]);
});

describe('what no source has said is null:', () => {
  test('the renewal of an Apple transaction, until a notification comes, which adds nothing to the history', async () => {
    const sold = transaction({ offerDiscountType: 'FREE_TRIAL' });
    const customer = await buyer(sold);
    await customer.sendSigned();
    expect(await renewalOf(customer)).toEqual(['monthly', null, null, true]);

    await notify(sold, { renewal: {} });
    expect([await renewalOf(customer), await renewalEntriesOf(customer)]).toEqual([['monthly', true, false, true], []]);
  });

  test("all but the product, with only Botsi's paid", async () => {
    const sale = await gateway.sale('app_store');
    await sale.send();
    expect(await renewalOf(sale)).toEqual(['premium_monthly', null, null, null]);
  });

  test('everything, for provisional access and for a level that the user never had', async () => {
    const sale = await gateway.sale('play_store');
    sale.fail({ status: 500 });
    await sale.send({ headers: { 'Provisional-Access': 'premium' } });
    expect([await renewalOf(sale), fieldsOf((await gateway.access('nobody')).body.data)]).toEqual(
      Array(2).fill(Array(4).fill(null)),
    );
  });
});

describe('what never renews', () => {
  const NEVER = [false, false, false];
  const giveTemporary = (user, days) =>
    gateway.operate('PUT', `/v1/users/${user}/temporary-access/premium`, { expires_at: gateway.in(days * DAY) });

  test.each(['app_store', 'play_store'])('includes a lifetime purchase in %s', async (store) => {
    const sale = await gateway.sale(store);
    const offer = store === 'play_store' && { subscriptionOfferDetails: undefined, oneTimePurchaseOfferDetails: PRICE };
    await sale.send({ body: { ...sale.body, productId: 'premium_lifetime', ...offer } });
    expect(await renewalOf(sale)).toEqual(['premium_lifetime', ...NEVER]);
  });

  test('includes a grant and temporary access, which have no product', async () => {
    await gateway.asUser('ada', 'POST', `${A}/profile/`, { installation_meta: { device_id: crypto.randomUUID() } });
    await gateway.asUser('ada', 'POST', `${A}/purchase/profile/grant/access-level/`, {
      access_level_id: 'premium',
      expires_at: inDays(7),
    });
    await giveTemporary('bob', 7);
    expect([await renewalOf({ user: 'ada' }), await renewalOf({ user: 'bob' })]).toEqual(
      Array(2).fill([null, ...NEVER]),
    );
  });

  test('is no cancellation when it outlasts a subscription', async () => {
    const customer = await gateway.notifiedSubscriber('paddle');
    await giveTemporary(customer.user, 60);
    expect([await renewalOf(customer), await renewalEntriesOf(customer)]).toEqual([[null, ...NEVER], []]);
  });
});

describe('after an upgrade from a release without these fields', () => {
  async function withOldLastEvent({ user }) {
    const item = (await gateway.items()).find((each) => each.sk === 'access' && each.customerUserId === user);
    const levels = item.accessFeed.levels.map(({ product_id, will_renew, billing_issue, trial, ...known }) => known);
    await gateway.put({ ...item, accessFeed: { ...item.accessFeed, levels, lookAt: gateway.now() }, lookMark: 'm' });
  }
  /** How many events a sync publishes. Adapty's notification is what starts it. */
  async function eventsFromSync(customer) {
    const before = gateway.accessEvents(customer.user).length;
    await withOldLastEvent(customer);
    await customer.atStore('notify');
    return gateway.accessEvents(customer.user).length - before;
  }

  test.each([
    ['a subscriber', [], 0],
    ['a cancelled subscriber', ['cancel'], 1],
    ['a subscriber in a grace period', ['grace_period'], 1],
  ])('%s gets %j events', async (_, events, count) => {
    const customer = await gateway.notifiedSubscriber('paddle', { event: 'start_trial' });
    for (const event of events) await customer.atStore(event);
    expect(await eventsFromSync(customer)).toBe(count);
  });

  test('a lifetime purchase and temporary access get none', async () => {
    const customer = await gateway.notifiedSubscriber('paddle');
    await gateway.operate('PUT', `/v1/users/${customer.user}/temporary-access/pro`, { expires_at: gateway.in(DAY) });
    const lifetime = await buyer(transaction({ productId: 'premium_lifetime', until: null }), {}, customer.user);
    await lifetime.sendSigned();
    await gateway.advance(0);
    expect([await eventsFromSync(customer), await renewalEntriesOf(customer)]).toEqual([0, []]);
  });

  test('republishing gives a subscriber the fields', async () => {
    const customer = await gateway.notifiedSubscriber('play_store');
    await withOldLastEvent(customer);
    await gateway.operate('POST', '/v1/events/republish', {});
    expect([gateway.accessEvents(customer.user).length, await renewalOf(customer)]).toEqual([2, RENEWING]);
  });
});

describe('the entries about renewal', () => {
  const storedKeys = async () => (await gateway.items()).filter(({ entry }) => entry?.type === 'renewal_changed');

  test('are paged together with the others', async () => {
    const customer = await gateway.notifiedSubscriber('paddle');
    for (const event of ['cancel', 'renew', 'cancel']) await customer.atStore(event);

    const paged = [];
    for (let cursor = ''; cursor !== null; ) {
      const { body } = await gateway.operate(
        'GET',
        `/v1/users/${customer.user}/history?include=renewal&limit=2&cursor=${cursor}`,
      );
      paged.unshift(...body.data.toReversed());
      cursor = body.next_cursor;
    }
    expect([paged.length, paged]).toEqual([5, await gateway.historyOf(customer.user, '?include=renewal')]);
    expect((await gateway.operate('GET', `/v1/users/${customer.user}/history?include=all`)).status).toBe(400);
  });

  test("are erased with the user, and Adapty's with the Adapty profile", async () => {
    const web = await gateway.notifiedSubscriber('stripe');
    await web.atStore('cancel');
    await (await gateway.notifiedSubscriber('play_store', { user: web.user })).atStore('cancel');
    expect((await storedKeys()).map(({ sk }) => sk.split('#')[0])).toEqual(['renewal', 'renewal']);

    await gateway.asUser(web.user, 'DELETE', `${A}/profile/`);
    expect((await storedKeys()).map(({ entry }) => entry.store)).toEqual(['play_store']);
    await gateway.operate('DELETE', `/v1/users/${web.user}`);
    expect(await storedKeys()).toEqual([]);
  });
});
