import { describe, expect, test } from 'vitest';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { useGateway } from '../support/gateway.ts';
import { A, B, botsiProfileFor, inDays, providerFor, STORES, unique } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway();
const GRANT = `${A}/purchase/profile/grant/access-level/`;
const NO_CACHE = { 'Cache-Control': 'no-cache' };

const activeIn = (event) =>
  event?.levels
    .filter(({ active }) => active)
    .map(({ access_level_id }) => access_level_id)
    .join();
const itemOf = (user) => gateway.table.get({ pk: `user#${userKeyOf(user)}`, sk: 'access' });
const giveTemporarily = (user, level, expires_at) =>
  gateway.operate('PUT', `/v1/users/${user}/temporary-access/${level}`, { expires_at });

const latest = (user) => activeIn(gateway.accessEvents(user).at(-1));

/** The user's latest event, once the gateway has caught up. It must have these active levels. */
async function expectLastEvent(user, levels) {
  await gateway.catchUp();
  expect(latest(user)).toBe(levels);
  return gateway.accessEvents(user).at(-1);
}

async function subscriber(store = 'paddle', fields = {}) {
  const sale = await gateway.sale(store);
  await sale.send({ body: { ...sale.body, ...fields } });
  return { ...sale, event: await expectLastEvent(sale.user, 'premium') };
}

describe('access.changed', () => {
  test.each(STORES)(
    'follows a %s purchase, on its own topic; reads and repeated submissions that change nothing add none',
    async (store) => {
      const startedAt = Date.now();
      const { user, event, send } = await subscriber(store);
      expect(event).toEqual({
        id: expect.stringMatching(/^evt_/),
        type: 'access.changed',
        occurred_at: expect.any(String),
        customer_user_id: user,
        sequence: expect.any(Number),
        levels: [{ ...(await gateway.access(user)).body.data, as_of: expect.any(String) }],
      });
      expect(event.sequence).toBeGreaterThanOrEqual(startedAt);

      await gateway.access(user, '', NO_CACHE);
      await send();
      await gateway.advance(HOUR);
      expect(gateway.accessEvents(user)).toEqual([event]);
      expect(gateway.aws.events.purchases.values().join()).not.toContain('access.changed');
    },
  );

  test('is not published for a user with no access', async () => {
    const user = unique('user');
    await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(user) });
    await gateway.asUser(user, 'POST', `${A}/profile/`, { installation_meta: { device_id: crypto.randomUUID() } });
    await gateway.access(user);
    expect((await itemOf(user)).accessFeed).toBeUndefined();
  });

  test('follows a grant, temporary access, a revoke, a webhook and a check, each with the whole list', async () => {
    const { user, token } = await subscriber();
    await gateway.asUser(user, 'POST', GRANT, { access_level_id: 'pro' });
    await expectLastEvent(user, 'premium,pro');
    await giveTemporarily(user, 'beta', inDays(1));
    await expectLastEvent(user, 'beta,premium,pro');
    await gateway.operate('DELETE', `/v1/users/${user}/temporary-access/beta`);
    await gateway.asUser(user, 'POST', GRANT.replace('grant', 'revoke'), { access_level_id: 'pro' });
    await expectLastEvent(user, 'premium');
    await gateway.request('POST', '/_local/adapty/webhooks', {
      body: { customer_user_id: user, event_type: 'subscription_refunded' },
    });
    expect((await expectLastEvent(user, '')).levels).toMatchObject([
      { reason: 'expired', stale: false },
      { reason: 'expired' },
    ]);
    gateway.adapty.atStore({ token, event: 'resubscribe', notify_provider: true });
    await gateway.access(user);
    await expectLastEvent(user, 'premium');

    const sequences = gateway.accessEvents(user).map(({ sequence }) => sequence);
    expect(sequences).toEqual([...new Set(sequences)].sort());
  });

  test('follows a v1 grant and revoke, whose answers the gateway does not store', async () => {
    const user = unique('user');
    const post = (path, body) => gateway.request('POST', `/api/v1/sdk/profiles/${path}`, { body });
    await post('', { customer_user_id: user });
    await post(`${user}/paid-access-levels/premium/grant/`, { duration_days: 1 });
    await expectLastEvent(user, 'premium');
    await post(`${user}/paid-access-levels/premium/revoke/`, { is_refund: false });
    await expectLastEvent(user, '');
  });

  test('reaches the user of a purchase that named only their Botsi profile', async () => {
    const sale = await gateway.sale('play_store');
    const { profileId } = (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(sale.user) })).body
      .data;
    await sale.send({ body: { ...sale.body, customerUserId: undefined, profileId } });
    await expectLastEvent(sale.user, 'premium');
  });

  test.each(['the user', 'their Adapty profile'])(
    'is empty after erasing %s, and sequence goes on rising',
    async (what) => {
      const { user, event } = await subscriber();
      await (what === 'the user'
        ? gateway.operate('DELETE', `/v1/users/${user}`)
        : gateway.asUser(user, 'DELETE', `${A}/profile/`));
      const erased = await expectLastEvent(user, '');
      expect((await itemOf(user)).customerUserId).toBeUndefined();
      await (await gateway.sale('paddle', { user })).send();

      expect([erased.levels, erased.sequence > event.sequence]).toEqual([[], true]);
      expect((await expectLastEvent(user, 'premium')).sequence).toBeGreaterThan(erased.sequence);
    },
  );
});

describe('with no request from anyone', () => {
  test.each(['paddle', 'stripe', 'play_store'])('a %s renewal is published, and so is a lapse', async (store) => {
    const provider = gateway[providerFor(store)];
    const [renewing, lapsing] = [await subscriber(store), await subscriber(store)];
    provider.atStore({ token: lapsing.token, event: 'cancel' });
    await gateway.advance(30 * DAY + 2 * MINUTE);

    const { expires_at } = provider.storePurchases().find(({ token }) => token === renewing.token);
    expect(gateway.accessEvents(renewing.user)).toMatchObject([{}, { levels: [{ active: true, expires_at }] }]);
    expect(gateway.accessEvents(lapsing.user).map(activeIn)).toEqual(['premium', '']);
  });

  test('a level starts, and temporary access ends', async () => {
    const user = unique('user');
    await gateway.asUser(user, 'POST', `${A}/profile/`, { installation_meta: { device_id: crypto.randomUUID() } });
    await gateway.asUser(user, 'POST', GRANT, { access_level_id: 'pro', starts_at: inDays(1) });
    await giveTemporarily(user, 'beta', inDays(2));
    await gateway.advance(3 * DAY);
    expect(gateway.accessEvents(user).map(activeIn)).toEqual(['beta', 'beta,pro', 'pro']);
  });

  test('the refund of a lifetime purchase is published within 30 days', async () => {
    const { user, token, send } = await gateway.sale('stripe', { token: unique('pi_') });
    await send();
    await expectLastEvent(user, 'premium');
    gateway.adapty.atStore({ token, event: 'refund' });
    await gateway.advance(30 * DAY + 2 * MINUTE);
    expect(latest(user)).toBe('');
  });
});

test('an outage publishes no loss, and costs one call a sweep however many wait; the losses follow the recovery', async () => {
  const sales = await Promise.all(Array.from({ length: 14 }, () => gateway.sale()));
  for (const { token, send } of sales) {
    gateway.adapty.atStore({ token, event: 'buy' });
    // The gateway knows that these will not renew, so nothing but the outage keeps it from publishing their end.
    gateway.adapty.atStore({ token, event: 'cancel', expires_in_seconds: HOUR });
    await send();
  }
  await gateway.catchUp();
  const [event] = gateway.accessEvents(sales[0].user);
  gateway.adapty.fail({ status: 500 });
  await gateway.advance(HOUR + 2 * MINUTE);

  const calls = gateway.recordCallsOf('sweep');
  await gateway.advance(MINUTE);
  expect(calls.filter((operation) => operation === 'SendMessage')).toHaveLength(1);

  const [{ user }] = sales;
  await giveTemporarily(user, 'beta', inDays(1));
  expect((await expectLastEvent(user, 'beta,premium')).levels[1]).toEqual({ ...event.levels[0], stale: true });
  expect(sales.slice(1).map((sale) => gateway.accessEvents(sale.user).length)).toEqual(Array(13).fill(1));

  gateway.adapty.heal();
  await gateway.advance(3 * MINUTE);
  expect(sales.map((sale) => latest(sale.user))).toEqual(['beta', ...Array(13).fill('')]);
});

test.each([
  ['queue', 'SendMessage', 'AccessQueue'],
  ['topic', 'Publish', 'AccessEvents'],
])('when the %s fails, the event waits in the table for the sweep', async (_, operation, name) => {
  const user = unique('user');
  let refused = 0;
  const mend = gateway.refuse((call) => call.operation === operation && call.resource.includes(name) && ++refused);
  expect((await giveTemporarily(user, 'beta', inDays(1))).status).toBe(200);
  await gateway.advance(0);
  expect(refused).toBeGreaterThan(0);
  expect(gateway.accessEvents(user)).toEqual([]);
  mend();
  await gateway.advance(MINUTE);
  expect(latest(user)).toBe('beta');
});

test('a snapshot that holds no user id, as release 0.1.0 stored them, joins at the next check', async () => {
  const user = unique('user');
  const level = {
    id: 'premium',
    term: 'lifetime',
    startsAt: null,
    expiresAt: null,
    inGrace: false,
    renews: false,
    store: 'play_store',
    productId: 'p',
    environment: null,
  };
  const botsi = { botsiLevels: [level], botsiAsOf: Date.now(), botsiSavedAt: Date.now(), botsiIncomplete: false };
  await gateway.put({ pk: `user#${userKeyOf(user)}`, sk: 'access', formatVersion: 1, ...botsi });
  await gateway.access(user);
  await expectLastEvent(user, 'premium');
});

test('a user whose snapshot expires while the access worker is down does not stay overdue', async () => {
  const end = gateway.refuse(({ caller }) => caller === 'follow-access');
  // A webhook about a user of whom nothing else is stored leaves a snapshot that lives for an hour.
  gateway.adapty.fail({ status: 500 });
  await gateway.request('POST', '/v1/webhooks/adapty', {
    key: gateway.keys.webhook,
    body: { customer_user_id: 'ada' },
  });
  await gateway.advance(2 * HOUR);
  const overdueSeconds = () => gateway.metrics().findLast((line) => 'OldestDueUserAge' in line).OldestDueUserAge;
  expect(overdueSeconds()).toBeGreaterThan(HOUR);

  end();
  await gateway.advance(HOUR);
  await gateway.local.lambda('sweep').invoke({});
  expect(overdueSeconds()).toBe(0);
});
