// A backend that only listens to `access.changed`. Where a test also checks, it does so after it has read the events.
import { describe, expect, test } from 'vitest';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { useGateway } from '../support/gateway.ts';
import { A, adaptyProfile, unique } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway();
const READS = `GET ${A}/profile/`;
const GRANT = `${A}/purchase/profile/grant/access-level/`;
const MAX_AGE = { 'Cache-Control': 'max-age=3600' };

const lastEventGivesAccess = (user) =>
  gateway
    .accessEvents(user)
    .at(-1)
    ?.levels.some(({ active }) => active) ?? false;
const answerFor = async (user, headers) => (await gateway.access(user, 'premium', headers)).body.data;
const readsOf = (user) =>
  gateway.adapty.calls.filter(({ route, headers }) => route === READS && headers['adapty-customer-user-id'] === user);
const itemOf = async (user) =>
  (await gateway.items()).find(({ pk, sk }) => pk.endsWith(userKeyOf(user)) && sk === 'access');
const botsiSays = (sale, data) => sale.fail({ mode: 'answer', body: { ok: true, data } });

async function buy(store, { fields, ...names } = {}) {
  const sale = await gateway.sale(store, names);
  expect((await sale.send({ body: { ...sale.body, ...fields } })).status).toBe(200);
  await gateway.advance(0);
  return sale;
}

async function visitor() {
  const user = unique('user');
  await gateway.asUser(user, 'POST', `${A}/profile/`, { installation_meta: { device_id: crypto.randomUUID() } });
  return user;
}

/** Has Adapty give a level with the gateway none the wiser. */
const grantAtAdapty = (user) =>
  fetch(gateway.adapty.url + GRANT, {
    method: 'POST',
    headers: {
      Authorization: `Api-Key ${gateway.adapty.key}`,
      'adapty-customer-user-id': user,
      'Content-Type': 'application/json',
    },
    body: '{"access_level_id": "premium"}',
  });

test.each(['paddle', 'stripe', 'app_store', 'play_store'])(
  'the access of a %s buyer is published before any retry is due',
  async (store) => {
    expect(lastEventGivesAccess((await buy(store)).user)).toBe(true);
  },
);

describe('an event is published for whoever comes back', () => {
  test.each([
    ['stripe', 'adapty'],
    ['play_store', 'botsi'],
  ])('within a day, after a %s payment has failed', async (store, provider) => {
    const { user, token } = await buy(store);
    await gateway.advance(29 * DAY);
    gateway[provider].atStore({ token, event: 'account_hold' });
    await gateway.advance(2 * DAY);
    expect(lastEventGivesAccess(user)).toBe(false);
    gateway[provider].atStore({ token, event: 'renew' });
    await gateway.advance(DAY);
    expect(lastEventGivesAccess(user)).toBe(true);
  });

  test('within 30 days, after an Apple refund is reversed', async () => {
    const sale = await buy('app_store');
    await gateway.advance(DAY);
    botsiSays(sale, { paid: false });
    await gateway.access(sale.user);
    await gateway.advance(0);
    expect(lastEventGivesAccess(sale.user)).toBe(false);
    sale.heal();
    await gateway.advance(24 * DAY);
    expect(lastEventGivesAccess(sale.user)).toBe(true);
  });

  test('within 30 days, if the customer had left long before and no event ever showed their new purchase', async () => {
    const { user, token } = await buy('paddle');
    gateway.adapty.atStore({ token, event: 'refund' });
    await gateway.advance(200 * DAY);

    const again = await gateway.sale('paddle', { user });
    gateway.adapty.atStore({ token: again.token, event: 'buy' });
    gateway.adapty.atStore({ token: again.token, event: 'refund' });
    await again.send();
    await gateway.advance(DAY);
    expect(lastEventGivesAccess(user)).toBe(false);

    gateway.adapty.atStore({ token: again.token, event: 'renew' });
    await gateway.advance(24 * DAY);
    expect(lastEventGivesAccess(user)).toBe(true);
  });

  test('and after four syncs in 90 days nobody is synced any more', async () => {
    const { user, token } = await buy('paddle');
    gateway.adapty.atStore({ token, event: 'refund' });
    await gateway.access(user, 'premium', { 'Cache-Control': 'no-cache' });
    await gateway.advance(365 * DAY);
    expect([readsOf(user).length, gateway.accessEvents(user).length]).toEqual([1 + 4, 2]);
  });
});

test("a product that botsi.products lacks delays no loss of another purchase's level", async () => {
  const { user, token } = await buy('paddle');
  await buy('app_store', { user, fields: { productId: 'coins_500' } });
  gateway.adapty.atStore({ token, event: 'refund' });
  await gateway.control('POST', 'adapty/webhooks', { customer_user_id: user, event_type: 'any' });
  await gateway.advance(0);
  expect([lastEventGivesAccess(user), (await gateway.access(user)).text]).toEqual([
    false,
    expect.stringContaining('coins_500'),
  ]);
});

describe('a write that Adapty applies late is published within minutes, and the snapshot gives no "no" meanwhile', () => {
  async function expectItShows(user, apply) {
    await gateway.advance(0);
    expect((await answerFor(user, MAX_AGE)).active).toBe(false);
    const reads = readsOf(user).length;
    await answerFor(user, MAX_AGE);
    expect(readsOf(user)).toHaveLength(reads + 1);
    await apply();
    await gateway.advance(3 * MINUTE);
    expect([lastEventGivesAccess(user), (await answerFor(user, MAX_AGE)).active]).toEqual([true, true]);
  }

  test('a grant whose outcome is unknown', async () => {
    const user = await visitor();
    gateway.adapty.fail({ status: 504, match: '/grant/', times: 1 });
    expect((await gateway.asUser(user, 'POST', GRANT, { access_level_id: 'premium' })).status).toBe(502);
    await expectItShows(user, () => grantAtAdapty(user));
  });

  test('the same, sent by profile id', async () => {
    const user = await visitor();
    const headers = { 'adapty-profile-id': (await itemOf(user)).adaptyProfileId };
    gateway.adapty.fail({ status: 504, match: '/grant/', times: 1 });
    await gateway.request('POST', GRANT, { headers, body: { access_level_id: 'premium' } });
    await expectItShows(user, () => grantAtAdapty(user));
  });

  test.each(['stripe', 'paddle'])('a %s purchase whose level does not show yet', async (store) => {
    const sale = await gateway.sale(store);
    const body = adaptyProfile(sale.user, []);
    gateway.adapty.fail({ mode: 'answer', body, match: sale.user });
    expect((await sale.send()).status).toBe(200);
    await expectItShows(sale.user, async () => {
      gateway.adapty.heal();
      await gateway.asUser(sale.user, 'POST', `${A}/profile/`, {
        installation_meta: { device_id: crypto.randomUUID() },
      });
      await grantAtAdapty(sale.user);
    });
  });
});

test('a revoke is published though every write after it fails', async () => {
  const { user } = await buy('paddle');
  await gateway.catchUp();
  expect(lastEventGivesAccess(user)).toBe(true);
  const isRevoked = () => gateway.adapty.calls.some(({ route }) => route.includes('/revoke/'));
  const mend = gateway.refuse(({ caller }) => caller === 'revoke-access' && isRevoked());
  const { status } = await gateway.asUser(user, 'POST', GRANT.replace('grant', 'revoke'), {
    access_level_id: 'premium',
  });
  mend();
  await gateway.advance(MINUTE);
  expect([status, lastEventGivesAccess(user)]).toEqual([200, false]);
});

test('users whose reads always fail back off, and delay nobody else', async () => {
  const endingIn = async (expires_in_seconds) => {
    const token = unique('sub_');
    gateway.adapty.atStore({ token, event: 'buy' });
    gateway.adapty.atStore({ token, event: 'cancel', expires_in_seconds });
    return (await buy('paddle', { token })).user;
  };
  const broken = await Array.fromAsync({ length: 8 }, () => endingIn(HOUR));
  const others = [await endingIn(HOUR), await endingIn(2 * HOUR), await endingIn(2 * HOUR)];
  for (const user of broken) gateway.adapty.fail({ status: 500, match: user });

  await gateway.advance(HOUR + MINUTE);
  expect(others.map(lastEventGivesAccess)).toEqual([false, true, true]);
  await gateway.advance(HOUR);
  expect(others.map(lastEventGivesAccess)).toEqual([false, false, false]);
  const reads = readsOf(broken[0]).length;
  await gateway.advance(3 * HOUR);
  // A read that fails is tried twice.
  expect((readsOf(broken[0]).length - reads) / 2).toSatisfy((syncs) => syncs > 1 && syncs < 6);
  expect(broken.every(lastEventGivesAccess)).toBe(true);
});

test("a profile that is stamped an hour ahead does not outrank the user's purchase", async () => {
  const user = await visitor();
  gateway.adapty.fail({
    mode: 'answer',
    body: adaptyProfile(user, [], { timestamp: Date.now() + HOUR * 1000 }),
    times: 1,
  });
  expect((await answerFor(user)).active).toBe(false);
  await buy('paddle', { user });
  expect([lastEventGivesAccess(user), (await answerFor(user)).active]).toEqual([true, true]);
});

test('deleting the Adapty profile of a user whose temporary access has ended removes their id', async () => {
  const user = await visitor();
  await gateway.operate('PUT', `/v1/users/${user}/temporary-access/pro`, { expires_at: gateway.in(HOUR) });
  await gateway.advance(2 * HOUR);
  await gateway.asUser(user, 'DELETE', `${A}/profile/`);
  await gateway.advance(0);
  const item = await itemOf(user);
  expect([JSON.stringify(item).includes(user), item.ttl * 1000 < gateway.now() + 2 * HOUR * 1000]).toEqual([
    false,
    true,
  ]);
});

test('a check that finds nothing changed, and a submission at the start of an app, enqueue no sync', async () => {
  const [paddle, apple, stranger] = [await buy('paddle'), await buy('app_store'), await visitor()];
  await gateway.catchUp();
  const calls = gateway.recordCallsOf('follow-access');
  for (const user of [paddle.user, apple.user, stranger]) await answerFor(user, { 'Cache-Control': 'no-cache' });
  for (const sale of [paddle, apple]) await sale.send();
  await gateway.advance(2 * MINUTE);
  expect(calls).toEqual([]);
});

test('a "no" reads many purchases only once after each submission', async () => {
  const user = unique('user');
  const coins = () => buy('app_store', { user, fields: { productId: 'coins_100' } });
  gateway.botsi.fail({ mode: 'answer', body: { ok: true, data: { paid: false } }, match: 'coins_100' });
  for (let count = 0; count < 11; count++) await coins();
  await answerFor(user);
  const calls = gateway.recordCallsOf('check-access');
  expect([(await answerFor(user)).active, calls.includes('Query')]).toEqual([false, false]);

  const pending = await gateway.sale('paddle', { user });
  pending.fail({ status: 500 });
  await pending.send();
  expect((await gateway.access(user)).body.error_code).toBe('access_unknown');
});
