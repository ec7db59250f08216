import { randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { useGateway } from '../support/gateway.ts';
import { A, adaptyProfile, B, inDays, unique } from '../support/requests.ts';

const gateway = useGateway();
const V1 = '/api/v1/sdk/profiles';
const PAYWALL = `${A}/paywalls/5f0c1d2e-0000-4000-8000-000000000001/`;
const TRANSACTIONS = `${A}/vc/transactions/`;
const ENCODED = '?is_user_id_base64url_encoded=1';
const coins = { items: [{ currency_code: 'COINS', amount: 5 }] };

const post = (path, body, headers) => gateway.request('POST', path, { body, headers });
const callCount = () => gateway.adapty.calls.length + gateway.botsi.calls.length;
const base64 = (id) => Buffer.from(id).toString('base64url');

/** v1 tells the gateway nothing that it stores, so the gateway does not know this profile's id. */
async function newProfile(user = unique('user')) {
  return { user, profileId: (await post(`${V1}/`, { customer_user_id: user })).body.data.profile_id };
}

/** True when the next check cannot be answered from the snapshot, whether that says yes or no. */
async function isOutdated(user) {
  const item = (await gateway.items()).find(({ pk, sk }) => pk.includes(userKeyOf(user)) && sk === 'access');
  return item?.dueAt >= (item?.adaptyAsOf ?? 0);
}

describe('a path that is not listed', () => {
  // `fetch` would resolve the dots before sending.
  const sendAsWritten = (method, path) =>
    new Promise((resolve, reject) => {
      const headers = { Authorization: gateway.keys.operator, 'adapty-customer-user-id': 'ada' };
      request(gateway.url, { method, path, headers }, async (response) =>
        resolve([response.statusCode, await json(response)]),
      )
        .on('error', reject)
        .end();
    });
  const message = 'no route has this method and path';
  const adapty = {
    errors: [{ source: 'non_field_errors', errors: [message] }],
    error_code: 'route_not_found',
    status_code: 404,
  };
  const botsi = { error: message, code: 'route_not_found' };

  test.each([
    ['GET', `${A}/nothing/`, adapty],
    ['GET', `${A}/purchase/profile/nothing/`, adapty],
    ['DELETE', PAYWALL, adapty],
    ['GET', `${PAYWALL}more/`, adapty],
    ['GET', `${A}/paywalls/../profile/`, adapty],
    ['GET', `${A}/vc//balances/`, adapty],
    ...['..', '.', '%2e%2E', '.%2e', '%252e%252e', '%20..', '..;x', '%20', 'a%2Fb', 'a%252fb', 'a%5Cb', 'a\\b'].map(
      (id) => ['GET', `${V1}/${id}/`, adapty],
    ),
    ['POST', `${V1}/ada/paid-access-levels/..%2F..%2Fdelete/grant/`, adapty],
    ['POST', `${B}/purchases/play-store/restore`, botsi],
    ['POST', `${B}/profiles/../purchases/play-store/restore`, botsi],
    ['GET', `${B}/profiles/custom-attributes`, botsi],
    // API Gateway answers these itself, with one body for every route.
    ['PUT', `${A}/profile/`, { ...adapty, ...botsi }],
    ['POST', `${B}/events/more`, { ...adapty, ...botsi }],
  ])('%s %s reaches no provider', async (method, path, body) => {
    const before = callCount();
    expect(await sendAsWritten(method, path)).toEqual([404, body]);
    expect(callCount()).toBe(before);
  });
});

describe('what is forwarded', () => {
  test('the query, the key and the user headers, and no other header', async () => {
    const { user } = await newProfile();
    const headers = { 'adapty-customer-user-id': user, 'adapty-platform': 'web', 'idempotency-key': randomUUID() };
    const send = () => post(`/local${TRANSACTIONS.slice(0, -1)}?a=1&a=%26+%C3%A9`, coins, { ...headers, Cookie: 'x' });

    expect((await send()).body).toEqual((await send()).body);
    const call = gateway.adapty.calls.at(-1);
    expect(call).toMatchObject({ route: `POST ${TRANSACTIONS}?a=1&a=%26+%C3%A9`, headers });
    expect(call.headers.cookie).toBeUndefined();
    expect((await gateway.asUser(user, 'GET', `${A}/vc/balances/`)).body.data[0].balance).toBe(5);
    expect((await gateway.request('GET', `${A}/paywalls/?page[number]=2`)).body.meta.pagination.page).toBe(2);
  });

  test.each([
    ['a@b.c', 'a@b.c/'],
    ['a%3Fb%23c', 'a%3Fb%23c/'],
    ['%20ada%20', 'ada/'],
    [`${base64(' ad')}?is_user_id_base64url_encoded=true`, `YWQ=/${ENCODED}`],
  ])('the v1 id %s as %s', async (sent, received) => {
    await gateway.request('GET', `${V1}/${sent}`);
    expect(gateway.adapty.calls.at(-1).route).toBe(`GET ${V1}/${received}`);
  });

  test.each([
    [`${V1}/*/${ENCODED}`, 'id must be Base64URL'],
    [`${V1}/ada/?is_user_id_base64url_encoded=2`, 'must be 1 or 0'],
    [`${V1}/a%0Ab/`, 'id must not contain control'],
    [`${A}/paywalls/%E9/`, 'paywall_id must be percent-encoded'],
    [`${A}/vc/balances/`, 'adapty-customer-user-id or adapty-profile-id is required'],
  ])('nothing for %s', async (path, cause) => {
    const before = callCount();
    expect(await gateway.request('GET', path)).toMatchObject({ status: 400, text: expect.stringContaining(cause) });
    expect(callCount()).toBe(before);
  });

  test('a user id that no header can carry, as its profile id', async () => {
    const { user, profileId } = await newProfile(unique('Zoë'));
    expect((await gateway.asUser(user, 'GET', `${A}/purchase/profile/refund-saver/settings/`)).body.profile_id).toBe(
      profileId,
    );
  });

  test('a write once, and a read twice', async () => {
    const { user } = await newProfile();
    gateway.adapty.fail({ mode: 'reset', match: user });
    // The access worker reads the profile after a write that may have gone through, and those reads are not counted.
    const callCount = () => gateway.adapty.calls.filter(({ route }) => route !== `GET ${A}/profile/`).length;
    const before = callCount();
    expect((await post(`${V1}/${user}/paid-access-levels/premium/grant/`, { duration_days: 1 })).status).toBe(502);
    expect((await gateway.asUser(user, 'POST', TRANSACTIONS, coins)).status).toBe(502);
    expect(callCount()).toBe(before + 2);
    gateway.adapty.fail({ status: 500, match: user });
    expect((await gateway.request('GET', `${V1}/${user}/`)).status).toBe(502);
    expect(callCount()).toBe(before + 4);
  });

  test('a Botsi profile with only its user', async () => {
    expect((await post(`${B}/profiles`, { customerUserId: unique('user') })).status).toBe(201);
  });
});

describe('a change of access shows on the next check', () => {
  const v1 =
    (idOf, query = '') =>
    (profile, change, body) =>
      post(`${V1}/${idOf(profile)}/paid-access-levels/premium/${change}/${query}`, body);
  const v2 = (headersOf) => (profile, change) =>
    post(
      `${A}/purchase/profile/${change}/access-level/`,
      { access_level_id: 'premium', expires_at: inDays(1) },
      headersOf(profile),
    );
  const ways = [
    ['v1, by user id', v1(({ user }) => user), unique],
    ['v1, by a user id that is a UUID', v1(({ user }) => user), () => randomUUID()],
    ['v1, by profile id', v1(({ profileId }) => profileId.toUpperCase()), unique],
    ['v1, in Base64URL', v1(({ user }) => base64(user), ENCODED), () => unique('é/+?')],
    ['v2, by user id', v2(({ user }) => ({ 'adapty-customer-user-id': user })), unique],
    ['v2, by profile id', v2(({ profileId }) => ({ 'adapty-profile-id': profileId })), unique],
  ];

  describe.each([200, 502])('after a %i', (status) => {
    test.each(ways)('%s', async (_, send, newId) => {
      const user = newId('user');
      await gateway.access(user);
      const profile = await newProfile(user);
      if (status === 502) gateway.adapty.fail({ mode: 'reset', match: 'POST /api' });

      expect((await send(profile, 'grant', { duration_days: 1 })).status).toBe(status);
      expect((await gateway.access(user, 'premium', { 'Cache-Control': 'max-age=3600' })).body.data.active).toBe(true);
      expect((await send(profile, 'revoke', { is_refund: false })).status).toBe(status);
      expect((await gateway.access(user)).body.data.active).toBe(false);
    });
  });

  test('though a check ran while the call was on its way', async () => {
    const sale = await gateway.sale();
    await sale.send();
    await gateway.catchUp();
    const gate = gateway.hold(gateway.adapty, { mode: 'reset', match: '/revoke/' });
    const revoking = post(`${V1}/${sale.user}/paid-access-levels/premium/revoke/`, { is_refund: true });
    await gate.reached;
    expect(await isOutdated(sale.user)).toBe(true);
    await gateway.access(sale.user);

    gate.open();
    await revoking;
    expect((await gateway.access(sale.user)).body.data.active).toBe(false);
  });

  test('and a v1 read leaves the snapshot as it is', async () => {
    const sale = await gateway.sale();
    await sale.send();
    await gateway.request('GET', `${V1}/${sale.user}/`);
    gateway.adapty.fail({ status: 500 });
    expect((await gateway.access(sale.user)).body.data).toMatchObject({ active: true, stale: false });
  });
});

describe.each([
  ['user id', ({ user }) => `${user}/delete`, unique],
  ['user id that is a UUID', ({ user }) => `${user}/delete`, () => randomUUID()],
  ['user id of 32 hex digits', ({ user }) => `${user}/delete`, () => randomUUID().replaceAll('-', '')],
  ['profile id', ({ profileId }) => `${profileId}/delete`, unique],
  ['user id in Base64URL', ({ user }) => `${base64(user)}/delete${ENCODED}`, () => unique('é/')],
])("v1's delete by %s", (_, pathOf, newId) => {
  test.each([false, true])('erases the user (first answer lost: %s)', async (isLost) => {
    const sale = await gateway.sale('paddle', { user: newId('user') });
    const path = `${V1}/${pathOf({ user: sale.user, profileId: (await sale.send()).body.data.profile_id })}`;
    if (isLost) {
      gateway.adapty.fail({ mode: 'reset', match: 'DELETE', times: 1 });
      expect((await gateway.request('DELETE', path)).status).toBe(502);
      expect(await gateway.purchasesOf(sale.user)).toHaveLength(1);
      expect((await gateway.access(sale.user)).body.data.active).toBe(false);
    }

    expect((await gateway.request('DELETE', path)).status).toBe(isLost ? 404 : 204);
    expect(await gateway.purchasesOf(sale.user)).toEqual([]);
    expect((await gateway.access(sale.user)).body.data.reason).toBe('none');
    expect((await (await gateway.sale('paddle', { token: sale.token })).send()).status).toBe(200);
  });
});

test.each([
  [{ code: 'feature_not_enabled' }, 403, 'feature_not_enabled'],
  [{ status: 403 }, 403, 'feature_not_enabled'],
  [{ status: 429, headers: { 'Retry-After': '60' } }, 429, 'rate_limited'],
  [{ code: 'idempotency_in_flight', headers: { 'Retry-After': '2' } }, 409, 'idempotency_in_flight'],
])("virtual currency's %j is passed on, and troubles nothing else", async (fault, status, code) => {
  const { user } = await newProfile();
  gateway.adapty.fail({ ...fault, match: '/vc/' });
  const answer = await gateway.asUser(user, 'POST', TRANSACTIONS, coins);

  expect([answer.status, answer.body.error_code]).toEqual([status, code]);
  expect(answer.headers.get('retry-after')).toBe(fault.headers?.['Retry-After'] ?? null);
  expect((await gateway.request('GET', PAYWALL)).status).toBe(200);
  expect(gateway.metrics().filter((each) => each.ConfigurationFaults)).toEqual([]);
});

test.each([
  [3000, 200],
  [13_000, 200],
  [15_000, 502],
])('a profile with %i consumables gets %i', async (length, status) => {
  const user = unique('user');
  const consumable = { store_product_id: 'coins', is_consumable: true, store_transaction_id: 't'.repeat(300) };
  const body = adaptyProfile(user, [{ access_level_id: 'premium', expires_at: null }], {
    non_subscriptions: Array(length).fill(consumable),
  });
  gateway.adapty.fail({ mode: 'answer', body, match: user });

  expect((await gateway.access(user)).body.data?.active).toBe(status === 200 ? true : undefined);
  expect((await gateway.asUser(user, 'GET', `${A}/profile/`)).status).toBe(status);
});
