import { describe, expect, test } from 'vitest';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { useGateway } from '../support/gateway.ts';
import { A, adaptyProfile, B, botsiProfileFor, inDays, unique } from '../support/requests.ts';

const gateway = useGateway();
const PROFILE = `${A}/profile/`;
const GRANT = `${A}/purchase/profile/grant/access-level/`;
const installation_meta = { device_id: '11111111-0000-4000-8000-000000000001' };

async function newUser() {
  const user = unique('user');
  expect((await gateway.asUser(user, 'POST', PROFILE, { installation_meta })).status).toBe(200);
  return user;
}

const callsFor = (user) => gateway.adapty.calls.filter(({ headers }) => headers['adapty-customer-user-id'] === user);

describe("Adapty's routes", () => {
  test('a whole-number attribute is sent as Adapty accepts it', async () => {
    const user = await newUser();
    const attributes =
      '[{"key":"age","value":30},{"key":"zero","value":-0},{"key":"ratio","value":0.5},{"key":"zip","value":"30"}]';
    const { status } = await gateway.asUser(
      user,
      'PATCH',
      PROFILE,
      `{"att_status":3,"custom_attributes":${attributes}}`,
    );

    expect(status).toBe(200);
    expect(callsFor(user).at(-1).text).toContain(attributes.replace(':30}', ':30.0}').replace('-0', '-0.0'));
    expect(callsFor(user).at(-1).text).toContain('"att_status":3}');
  });

  test("a transaction gives access, and a broken rule gets Adapty's own error", async () => {
    const user = await newUser();
    const set = (changes) =>
      gateway.asUser(user, 'POST', `${A}/purchase/set/transaction/`, {
        purchase_type: 'subscription',
        store: 'web',
        store_product_id: 'monthly',
        store_transaction_id: 't1',
        store_original_transaction_id: 't1',
        price: { country: 'US', currency: 'USD', value: 9.99 },
        purchased_at: inDays(-1),
        originally_purchased_at: inDays(-2),
        expires_at: inDays(29),
        renew_status: true,
        ...changes,
      });

    expect((await set({ expires_at: inDays(-3) })).body.error_code).toBe('expires_date_error');
    expect((await set({ renew_status: undefined })).text).toContain('renew_status is required for a subscription');
    expect((await set()).status).toBe(200);
    expect((await gateway.access(user)).body.data).toMatchObject({ active: true, store: 'web' });
  });

  test("the provider's own 4xx is passed on", async () => {
    expect(await gateway.asUser('nobody', 'GET', PROFILE)).toMatchObject({
      status: 404,
      body: { error_code: 'profile_does_not_exist' },
    });
    expect((await gateway.asUser(await newUser(), 'POST', GRANT, { access_level_id: 'gold' })).body.error_code).toBe(
      'paid_access_level_does_not_exist',
    );
  });

  test.each([
    [{ status: 500 }, 502, 'provider_unavailable', 2],
    [{ mode: 'html' }, 502, 'provider_unavailable', 2],
    [{ mode: 'html', status: 301, headers: { Location: '/' } }, 502, 'provider_unavailable', 2],
    [{ status: 401 }, 502, 'provider_credentials', 1],
    [{ status: 403 }, 502, 'provider_credentials', 1],
    // A longer Retry-After would hold back the second call. outage.test.ts has one.
    [{ status: 429, headers: { 'Retry-After': '0' } }, 429, 'rate_limited', 1],
    [{ mode: 'html', status: 429, headers: { 'Retry-After': '0' } }, 429, 'rate_limited', 1],
  ])('%j becomes %i %s; a read is tried %i times and a write once', async (fault, status, code, reads) => {
    const user = unique('user');
    gateway.adapty.fail({ ...fault, match: user });
    for (const answer of await Promise.all([
      gateway.asUser(user, 'GET', PROFILE),
      gateway.asUser(user, 'POST', GRANT, { access_level_id: 'premium' }),
    ])) {
      expect([answer.status, answer.body.error_code, answer.headers.get('retry-after')]).toEqual([
        status,
        code,
        fault.headers?.['Retry-After'] ?? null,
      ]);
    }
    expect(callsFor(user)).toHaveLength(reads + 1);
  });
});

describe('deleting a profile', () => {
  const traces = async (user) =>
    (await gateway.items()).filter((item) => JSON.stringify(item).includes(userKeyOf(user)));

  test.each(['adapty-customer-user-id', 'adapty-profile-id'])(
    'by %s erases purchases, levels and ownerships',
    async (header) => {
      const paid = await gateway.sale();
      const { profile_id } = (await paid.send()).body.data;
      const pending = await gateway.sale('stripe', { user: paid.user });
      pending.fail({ status: 500 });
      await pending.send();
      const old = await gateway.sale('paddle', { user: paid.user });
      const oldId = (await old.send()).body.purchase.id;
      const { pk, sk } = await gateway.item(oldId);
      await gateway.table.delete({ pk, sk });

      const headers = { [header]: header === 'adapty-profile-id' ? profile_id : paid.user };
      expect((await gateway.request('DELETE', PROFILE, { headers })).status).toBe(204);
      // The user's id stays until the event that their access is gone has been published.
      await gateway.advance(0);
      expect(await traces(paid.user)).toEqual([
        {
          pk: expect.any(String),
          sk: 'access',
          formatVersion: 1,
          erasedAt: expect.any(Number),
          ttl: expect.closeTo(Date.now() / 1000 + 3600, -2),
        },
      ]);
      expect((await gateway.access(paid.user)).body.data.reason).toBe('none');
      expect((await (await gateway.sale('paddle', { token: old.token })).send()).status).toBe(200);
    },
  );

  test('waits for a validation in flight, which would otherwise bring the profile back', async () => {
    const sale = await gateway.sale('paddle', { user: await newUser() });
    const gate = sale.hold();
    const sending = sale.send();
    await gate.reached;
    const deleting = gateway.asUser(sale.user, 'DELETE', PROFILE);
    await gateway.whenWaiting('delete-profile');
    gate.open();

    expect((await deleting).status).toBe(204);
    await sending;
    expect((await gateway.asUser(sale.user, 'GET', PROFILE)).status).toBe(404);
    expect(await gateway.purchasesOf(sale.user)).toEqual([]);
  });

  test('a submission that meets the deletion is told to come again, and is not promised anything', async () => {
    const sale = await gateway.sale();
    await sale.send();
    const gate = gateway.hold(gateway.adapty, { match: 'DELETE' });
    const deleting = gateway.asUser(sale.user, 'DELETE', PROFILE);
    await gate.reached;

    expect(await sale.send()).toMatchObject({ status: 503, body: { error_code: 'purchase_in_flight' } });
    gate.open();
    expect((await deleting).status).toBe(204);
  });

  test('a profile that was read before the deletion is not stored after it, but a new purchase is', async () => {
    const user = await newUser();
    const body = adaptyProfile(user, [{ access_level_id: 'premium', expires_at: null }]);
    const gate = gateway.hold(gateway.adapty, { mode: 'answer', body, match: `GET ${PROFILE}` });
    const reading = gateway.asUser(user, 'GET', PROFILE);
    await gate.reached;
    await gateway.asUser(user, 'DELETE', PROFILE);
    gate.open();
    await reading;

    expect((await gateway.access(user)).body.data.active).toBe(false);
    await (await gateway.sale('paddle', { user })).send();
    expect((await gateway.access(user)).body.data.active).toBe(true);
  });

  test('by profile id finds a user with no snapshot at the second try; a 200 that is not its own erases nothing', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500, headers: { 'Retry-After': '600' } });
    await sale.send();
    const created = await fetch(gateway.adapty.url + PROFILE, {
      method: 'POST',
      headers: {
        Authorization: `Api-Key ${gateway.adapty.key}`,
        'Content-Type': 'application/json',
        'adapty-customer-user-id': sale.user,
      },
      body: JSON.stringify({ installation_meta }),
    });
    const headers = { 'adapty-profile-id': (await created.json()).data.profile_id };

    for (const fault of [{ mode: 'answer', body: {} }, { mode: 'reset' }]) {
      gateway.adapty.fail({ ...fault, match: 'DELETE', times: 1 });
      expect((await gateway.request('DELETE', PROFILE, { headers })).status).toBe(502);
      expect(await gateway.purchasesOf(sale.user)).toHaveLength(1);
    }
    expect((await gateway.request('DELETE', PROFILE, { headers })).status).toBe(404);
    expect(await gateway.purchasesOf(sale.user)).toEqual([]);
  });

  test('erases nothing while Adapty fails, and everything but Botsi once it is found gone', async () => {
    const sale = await gateway.sale();
    const headers = { 'adapty-profile-id': (await sale.send()).body.data.profile_id };
    await (await gateway.sale('play_store', { user: sale.user })).send();
    gateway.adapty.fail({ mode: 'reset', match: 'DELETE', times: 1 });

    expect((await gateway.request('DELETE', PROFILE, { headers })).status).toBe(502);
    expect(await gateway.purchasesOf(sale.user)).toHaveLength(2);
    expect((await gateway.request('DELETE', PROFILE, { headers })).status).toBe(404);
    expect(await gateway.purchasesOf(sale.user)).toMatchObject([{ store: 'play_store' }]);
    expect((await gateway.access(sale.user)).body.data).toMatchObject({ active: true, store: 'play_store' });
  });
});

test("Botsi's routes are relayed, with errors in its shape", async () => {
  const customerUserId = unique('user');
  const post = (path, body) => gateway.request('POST', `${B}/${path}`, { body });
  expect(await post('paywalls', { customerUserId, placementId: 'home' })).toMatchObject({
    status: 404,
    body: { code: 'NOT_FOUND' },
  });
  expect(await post('profiles', botsiProfileFor(customerUserId))).toMatchObject({ status: 201, body: { ok: true } });
  expect((await gateway.access(customerUserId)).body.data.reason).toBe('none');

  gateway.botsi.fail({ status: 500, code: 'PAYWALL_FETCH_FAILED', times: 1 });
  const { id, isExperiment, aiPricingModelId } = (await post('paywalls', { customerUserId, placementId: 'home' })).body
    .data;
  const events = [
    { eventType: 'paywall_shown', paywallId: id, isExperiment, aiPricingModelId, placementId: 'home', customerUserId },
  ];
  expect(await post('events', events)).toMatchObject({ status: 200, text: '' });
  gateway.botsi.fail({ status: 503, times: 1 });
  expect(await post('events', events)).toMatchObject({ status: 502, body: { code: 'provider_unavailable' } });
});
