import { describe, expect, test } from 'vitest';
import { NO_SANDBOX_AND_COINS, useGateway } from '../support/gateway.ts';
import { A, adaptyProfile, B, botsiProfileFor, inDays, unique } from '../support/requests.ts';
import { DAY } from '../support/test-gateway.ts';

const gateway = useGateway(NO_SANDBOX_AND_COINS);
const NO_CACHE = { 'Cache-Control': 'no-cache' };
const READS = `GET ${A}/profile/`;
const LIFETIME = {
  productId: 'premium_lifetime',
  subscriptionOfferDetails: undefined,
  oneTimePurchaseOfferDetails: { priceAmountMicros: 99_000_000, currencyCode: 'USD' },
};

const dataOf = async (user, headers) => (await gateway.access(user, 'premium', headers)).body.data;
const botsiSays = (sale, data, fault = {}) =>
  sale.fail({ mode: 'answer', body: { ok: true, data }, times: 1, ...fault });
const premium = (fields) => ({ accessLevels: { premium: { isActive: true, ...fields } } });

async function buy(sale, fields = {}) {
  expect((await sale.send({ body: { ...sale.body, ...fields } })).status).toBe(200);
  return sale;
}
const buyer = async (store, fields, options) => buy(await gateway.sale(store, options), fields);

/** A Google subscriber whose paid time ran out a moment ago, so the gateway has not called Botsi by itself yet. */
async function subscriberAtExpiry() {
  const sale = await gateway.sale('play_store');
  gateway.botsi.atStore({ token: sale.token, event: 'buy' });
  botsiSays(sale, premium({ expiresAt: gateway.in(20), willRenew: true, sourceProductId: 'premium_monthly' }));
  await buy(sale);
  await gateway.advance(20);
  return sale;
}

describe("Botsi's documented answer", () => {
  test('gives the level of a mapped product, from one table read', async () => {
    const { user } = await buyer('app_store');
    const calls = gateway.recordCallsOf('check-access');
    expect(await dataOf(user)).toMatchObject({ active: true, reason: 'unexpired', store: 'app_store', stale: false });
    expect(calls).toEqual(['GetItem']);
  });

  test('gives nothing for a consumable, which is never sent again', async () => {
    const sale = await buyer('app_store', { productId: 'coins_100' });
    expect(await dataOf(sale.user, NO_CACHE)).toMatchObject({ active: false, reason: 'none', stale: false });
    expect(sale.calls()).toHaveLength(1);
  });

  test('leaves a no unknown for an unmapped product, and names the remedy', async () => {
    const { user } = await buyer('app_store', { productId: 'premium_yearly' });
    expect(await gateway.access(user)).toMatchObject({
      status: 503,
      text: expect.stringMatching(/premium_yearly.*botsi\.products/),
    });
  });
});

describe('a recheck', () => {
  test('finds a renewal, once however many checks race, and makes no purchase', async () => {
    const sale = await subscriberAtExpiry();
    gateway.botsi.atStore({ token: sale.token, event: 'renew' });
    const before = await gateway.purchasesOf(sale.user);

    const answers = await Promise.all([1, 2, 3, 4].map(() => dataOf(sale.user, NO_CACHE)));
    expect(answers).toMatchObject(Array(4).fill({ active: true, reason: 'unexpired', stale: false }));
    expect(sale.calls()).toHaveLength(2);
    expect(await gateway.purchasesOf(sale.user)).toEqual(before);
  });

  test('finds a lapse', async () => {
    const sale = await subscriberAtExpiry();
    gateway.botsi.atStore({ token: sale.token, event: 'lapse' });
    expect(await dataOf(sale.user)).toMatchObject({ active: false, reason: 'expired', stale: false });
  });

  test('finds the refund of a lifetime purchase after recheckSeconds', async () => {
    const sale = await buyer('play_store', LIFETIME);
    gateway.botsi.atStore({ token: sale.token, event: 'refund' });
    expect((await dataOf(sale.user)).reason).toBe('lifetime');
    await gateway.advance(DAY);
    expect((await dataOf(sale.user)).reason).toBe('expired');
    expect(sale.calls()).toHaveLength(2);
  });

  test('is a restore, without the details of the sale', async () => {
    const details = {
      price: 9.99,
      currency: 'USD',
      paywallId: 1,
      isExperiment: true,
      aiPricingModelId: 2,
      placementId: 'home',
    };
    const sale = await buyer('app_store', { ...details, source: 'purchase' });
    gateway.botsi.atStore({ token: sale.token, event: 'refund' });
    expect((await dataOf(sale.user, NO_CACHE)).reason).toBe('expired');
    expect(JSON.parse(sale.calls()[1].text)).toEqual({ ...sale.body, source: 'restore' });
  });

  test.each([
    ['fails', 500, true],
    ['refuses', 400, false],
  ])('that Botsi %s changes no level, and is not repeated at once', async (_, status, stale) => {
    const sale = await subscriberAtExpiry();
    sale.fail({ status });
    for (const headers of [{}, NO_CACHE])
      expect(await dataOf(sale.user, headers)).toMatchObject({ active: true, reason: 'assumed_renewal', stale });
    expect(sale.calls()).toHaveLength(2);
  });
});

describe("Botsi's levels", () => {
  test('survive a slow answer about an old transaction', async () => {
    const old = await gateway.sale('app_store');
    const renewal = await gateway.sale('app_store', { user: old.user });
    const lapsed = premium({ isActive: false, expiresAt: inDays(-30) });
    const gate = old.hold({ mode: 'answer', body: { ok: true, data: lapsed } });
    botsiSays(renewal, premium({ expiresAt: inDays(30) }));

    const slow = buy(old);
    await gate.reached;
    await buy(renewal, { originalTransactionId: old.token });
    gate.open();
    await slow;
    expect(await dataOf(old.user)).toMatchObject({ active: true, reason: 'unexpired' });
  });

  test('include access from the dashboard, which has no expiry', async () => {
    const sale = await gateway.sale('play_store');
    botsiSays(sale, premium({ isLifetime: null, expiresAt: null, willRenew: null, sourceProductId: null }));
    expect((await dataOf((await buy(sale)).user)).active).toBe(true);
  });

  async function createProfile(data) {
    gateway.botsi.fail({ mode: 'answer', body: { ok: true, data }, match: data.customerUserId, times: 1 });
    await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(data.customerUserId) });
  }

  test.each(['before', 'after'])('reach a user whose profile id is learned %s the purchase', async (when) => {
    const [user, profileId] = [unique('user'), crypto.randomUUID()];
    const sale = await gateway.sale('play_store');
    botsiSays(sale, { profileId, ...premium({ expiresAt: inDays(30) }) });

    if (when === 'before') await createProfile({ profileId, customerUserId: user });
    await buy(sale, { customerUserId: undefined, profileId });
    if (when === 'after') await createProfile({ profileId, customerUserId: user });
    expect((await dataOf(user)).active).toBe(true);
  });

  test("do not reach a user who only claims another's profile id", async () => {
    const profileId = crypto.randomUUID();
    const [anonymous, claimant] = [await gateway.sale('play_store'), await gateway.sale('play_store')];
    botsiSays(anonymous, { profileId, ...premium({ expiresAt: inDays(30) }) });
    botsiSays(claimant, { profileId, paid: true });
    await buy(anonymous, { customerUserId: undefined, profileId });
    await buy(claimant, { profileId, productId: 'coins_100' });
    expect((await dataOf(claimant.user)).reason).toBe('none');
  });

  test.each([
    ['play_store', LIFETIME],
    ['play_store', {}],
    ['app_store', {}],
  ])('stay when a %s buyer buys the same again in the sandbox', async (store, fields) => {
    const { user } = await buyer(store, { ...fields, environment: 'production' });
    await buyer(store, { ...fields, environment: 'sandbox' }, { user });
    for (const headers of [{}, NO_CACHE])
      expect(await dataOf(user, headers)).toMatchObject({ active: true, environment: 'Production' });
  });
});

describe('without countSandbox', () => {
  test("the two providers' levels never erase each other, and a sandbox product stays one", async () => {
    const sale = await gateway.sale('play_store');
    const level = (sourceProductId) => ({ isActive: true, isLifetime: true, sourceProductId });
    const buy = (productId, environment, accessLevels) => {
      sale.heal();
      sale.fail({ mode: 'answer', body: { ok: true, data: { accessLevels } } });
      return sale.send({ body: { ...sale.body, productId, environment } });
    };
    await buyer('paddle', {}, { user: sale.user });
    await buy('test', 'sandbox', { beta: level('test') });
    await buy('real', 'production', { beta: level('test'), gold: level('real') });

    expect((await gateway.access(sale.user, '', NO_CACHE)).body.data.levels).toMatchObject([
      { access_level_id: 'beta', active: false, reason: 'sandbox', environment: 'Sandbox' },
      { access_level_id: 'gold', active: true, environment: 'Production' },
      { access_level_id: 'premium', active: true, store: 'paddle' },
    ]);
  });

  test('a sandbox purchase stays one when the profile is created again, and stops being one when it is really bought', async () => {
    const sale = await gateway.sale('play_store');
    await sale.send({ body: { ...sale.body, environment: 'sandbox' } });
    const again = await gateway.sale('play_store', { user: sale.user });
    expect((await dataOf(sale.user)).reason).toBe('sandbox');
    await again.send();
    expect((await dataOf(sale.user)).active).toBe(true);
  });
});

describe('Adapty', () => {
  const shows = (user, level, rest) =>
    gateway.adapty.fail({
      mode: 'answer',
      match: READS,
      times: 1,
      body: adaptyProfile(user, [{ access_level_id: 'premium', store: 'paddle', ...level }], rest),
    });

  test('is not lagging when the expiry has moved earlier, however often it is read', async () => {
    const [user, cut] = [unique('user'), gateway.in(-2)];
    const reasons = [];
    for (const expires_at of [inDays(9), cut, cut, cut]) {
      shows(user, { expires_at });
      reasons.push((await dataOf(user, NO_CACHE)).reason);
    }
    expect(reasons).toEqual(['unexpired', 'expired', 'expired', 'expired']);
  });

  test('gets the full wait when the snapshot cannot answer for it', async () => {
    const sale = await gateway.sale('stripe');
    await gateway.access(sale.user);
    gateway.adapty.fail({ mode: 'slow', delay_ms: 1800, match: READS });
    expect(await dataOf((await buy(sale)).user)).toMatchObject({ active: true, stale: false });
  });

  test("takes a level's environment from its product when the transactions differ", async () => {
    const user = unique('user');
    const held = { store_product_id: 'premium_monthly', expires_at: inDays(9) };
    const subscriptions = [{ ...held, store_transaction_id: '2', environment: 'Sandbox' }];
    shows(user, { ...held, store_transaction_id: '1' }, { subscriptions });
    expect(await dataOf(user)).toMatchObject({ active: false, reason: 'sandbox' });
  });

  test.each(['sub_', 'pi_'])('keeps a paid %s that a sandbox one outlasts', async (prefix) => {
    const { user } = await buyer('stripe', {}, { token: unique(prefix) });
    await buyer('stripe', {}, { user, token: unique(`${prefix}sandbox`) });
    expect(await dataOf(user)).toMatchObject({ active: true, environment: 'Production' });
  });
});

describe('a user id that no header can carry', () => {
  const call = (user, ...rest) => gateway.asUser(Buffer.from(user).toString('latin1'), ...rest);
  const create = (user) =>
    call(user, 'POST', `${A}/profile/`, { installation_meta: { device_id: crypto.randomUUID() } });
  const grant = (user) =>
    call(user, 'POST', `${A}/purchase/profile/grant/access-level/`, { access_level_id: 'premium' });

  test.each(['müller@example.com', '用户>>>???', '🙂'])('%s is a stranger, then a Stripe buyer', async (user) => {
    expect(await dataOf(user)).toMatchObject({ active: false, reason: 'none', stale: false });
    await buyer('stripe', {}, { user });
    expect(await dataOf(user)).toMatchObject({ active: true, stale: false });
  });

  test('is created, granted and deleted as itself, and never as its garbled twin', async () => {
    const user = unique('Zoë');
    const twin = Buffer.from(user).toString('latin1');
    await create(twin);
    expect((await grant(user)).body.error_code).toBe('profile_does_not_exist');
    expect((await create(user)).body.data.customer_user_id).toBe(user);
    await grant(user);
    expect([(await dataOf(user)).active, (await dataOf(twin)).active]).toEqual([true, false]);

    expect((await call(user, 'DELETE', `${A}/profile/`)).status).toBe(204);
    expect((await dataOf(user)).reason).toBe('none');
    expect((await call(twin, 'GET', `${A}/profile/`)).status).toBe(200);
  });

  test.each([
    ['a 404 page', { mode: 'html', status: 404 }],
    ["another user's profile", { mode: 'answer', body: adaptyProfile('someone else', []) }],
  ])('is unknown, and is not written to, when the lookup gives %s', async (_, fault) => {
    const user = unique('zoë');
    gateway.adapty.fail({ ...fault, match: '/api/v1/sdk/profiles/' });
    const grants = () => gateway.adapty.calls.filter(({ route }) => route.includes('/grant/')).length;
    const before = grants();
    expect([(await gateway.access(user)).status, (await grant(user)).status, grants()]).toEqual([503, 502, before]);
  });
});
