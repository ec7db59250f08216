// Calls the simulated providers directly, with no gateway. Only the date is faked, so that a month can pass at once.
import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { startAdapty } from '../../local/simulated/adapty/server.ts';
import { startBotsi } from '../../local/simulated/botsi/server.ts';
import { A, B, botsiProfileFor, inDays, providerFor, STORES, validationFor } from '../support/requests.ts';

const DAY = 86_400;
const TOKEN = 'sub_1';
const ONE_TIME = {
  subscriptionOfferDetails: undefined,
  oneTimePurchaseOfferDetails: { priceAmountMicros: 990_000, currencyCode: 'USD' },
};

let dataDir = '';
const simulators = {};

async function start(botsiTransfers = false, catalog = undefined) {
  Object.assign(simulators, {
    adapty: await startAdapty(dataDir, Date),
    botsi: await startBotsi(dataDir, Date, botsiTransfers, catalog),
  });
}
const stop = () => Promise.all([simulators.adapty.stop(), simulators.botsi.stop()]);
const passDays = (days) => vi.setSystemTime(inDays(days));

beforeEach(async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  dataDir = mkdtempSync(join(tmpdir(), 'purchase-gateway-test-'));
  await start();
});

afterEach(async () => {
  await stop();
  rmSync(dataDir, { recursive: true });
  vi.useRealTimers();
});

async function call(method, path, body, headers = {}) {
  const isBotsi = path.startsWith(B);
  const { url, key } = isBotsi ? simulators.botsi : simulators.adapty;
  const response = await fetch(url + path, {
    method,
    headers: {
      Authorization: isBotsi ? key : `Api-Key ${key}`,
      'Content-Type': path.includes('/stripe/') ? 'application/vnd.api+json' : 'application/json',
      ...headers,
    },
    body: JSON.stringify(body),
  });
  const isJson = response.headers.get('content-type').includes('json') && response.status !== 204;
  const json = isJson ? await response.json() : await response.text();
  return { status: response.status, requestId: response.headers.get('request-id'), data: json.data, json };
}

const asUser = (user, method, path, body) => call(method, A + path, body, { 'adapty-customer-user-id': user });
const adaptyProfile = async (user = 'ada') => (await asUser(user, 'GET', '/profile/')).data;
const botsiProfile = async (user = 'ada') => (await call('POST', `${B}/profiles`, botsiProfileFor(user))).data;
const atStore = (store, event, rest = {}) => simulators[providerFor(store)].atStore({ token: TOKEN, event, ...rest });
const revoke = (rest) =>
  asUser('ada', 'POST', '/purchase/profile/revoke/access-level/', { access_level_id: 'premium', ...rest });

async function validate(store, { user = 'ada', token = TOKEN, ...fields } = {}) {
  if (providerFor(store) === 'botsi') await botsiProfile(user);
  const { path, body } = validationFor(store, user, token);
  const { status, data } = await call('POST', path, { ...body, ...fields });
  expect(status).toBe(200);
  return data;
}

/** The user's levels in the same words for either provider, read without a validation. */
async function levelsOf(store, user = 'ada') {
  if (providerFor(store) === 'botsi') {
    return Object.fromEntries(
      Object.entries((await botsiProfile(user)).accessLevels).map(([id, level]) => [
        id,
        { active: level.isActive, renews: level.willRenew, expiresAt: level.expiresAt, inGrace: level.isInGracePeriod },
      ]),
    );
  }
  return Object.fromEntries(
    (await adaptyProfile(user)).access_levels.map(({ access_level_id, expires_at, is_in_grace_period, ...level }) => [
      access_level_id,
      {
        active: is_in_grace_period || expires_at === null || Date.parse(expires_at) > Date.now(),
        renews: expires_at !== null && level.renewal_cancelled_at === null,
        expiresAt: expires_at && new Date(expires_at).toISOString(),
        inGrace: is_in_grace_period,
      },
    ]),
  );
}

describe.each(STORES)('a subscription at %s', (store) => {
  const premium = async () => (await levelsOf(store)).premium;

  test('lasts 30 days, and validating it again neither extends it nor books a sale', async () => {
    await validate(store);
    const bought = { active: true, renews: true, expiresAt: inDays(30), inGrace: false };
    expect(await premium()).toEqual(bought);
    passDays(31);
    await validate(store);
    expect(await premium()).toEqual({ ...bought, active: false });
    expect(simulators[providerFor(store)].ledger.values()).toEqual([{ store, user: 'ada', token: TOKEN }]);
  });

  test('is bought with a chosen expiry, renewed, cancelled, and then runs out', async () => {
    atStore(store, 'buy', { expires_in_seconds: -2 });
    await validate(store);
    expect(await premium()).toMatchObject({ active: false, renews: true });
    atStore(store, 'renew', { expires_in_seconds: 7 * DAY });
    expect(await premium()).toMatchObject({ active: true, expiresAt: inDays(7) });
    expect(atStore(store, 'cancel')).toMatchObject({ state: 'active', will_renew: false, expires_at: inDays(7) });
    expect(await premium()).toMatchObject({ active: true, renews: false });
    passDays(7);
    expect((await premium()).active).toBe(false);
  });

  test.each([
    ['lapse', 'expired', false],
    ['refund', 'refunded', false],
    ['account_hold', 'account_hold', true],
  ])('ends at a %s, and a resubscription shows on the next validation', async (event, state, renews) => {
    await validate(store);
    expect(atStore(store, event).state).toBe(state);
    await validate(store);
    expect(await premium()).toMatchObject({ active: false, renews });
    atStore(store, 'resubscribe');
    expect((await premium()).active).toBe(false);
    await validate(store);
    expect(await premium()).toMatchObject({ active: true, renews: true });
  });

  test('keeps access through a grace period, which Stripe does not have', async () => {
    await validate(store);
    atStore(store, 'grace_period', { expires_in_seconds: 3 * DAY });
    expect(await premium()).toMatchObject({ active: store !== 'stripe', inGrace: store !== 'stripe' });
    passDays(3);
    expect(await premium()).toMatchObject({ active: false, inGrace: false });
  });

  test('is upgraded to another level, which shows on the next validation', async () => {
    await validate(store);
    atStore(store, 'upgrade', { product_id: 'pro_monthly' });
    expect((await levelsOf(store)).pro).toBeUndefined();
    await validate(store);
    expect((await levelsOf(store)).pro.active).toBe(true);
    expect((await premium())?.active).toBeFalsy();
  });

  test('can be renewed before the provider hears of it', async () => {
    await validate(store);
    passDays(30);
    expect(atStore(store, 'renew', { notify_provider: false }).provider_knows).toBe(false);
    expect(await premium()).toMatchObject({ active: false, renews: true });
    atStore(store, 'notify');
    expect((await premium()).active).toBe(true);
  });

  test('sits beside other purchases, and each level follows the one that lasts longest', async () => {
    const products = { sub_life: 'premium_lifetime', sub_pro: 'pro_monthly', sub_coins: 'coins_100', sub_1: undefined };
    for (const [token, product_id] of Object.entries(products)) {
      atStore(store, 'buy', { token, product_id });
      await validate(store, { token });
    }
    expect(Object.keys(await levelsOf(store)).sort()).toEqual(['premium', 'pro']);
    expect(await premium()).toMatchObject({ active: true, expiresAt: null });
    atStore(store, 'refund', { token: 'sub_life' });
    expect(await premium()).toMatchObject({ active: true, expiresAt: inDays(30) });
  });

  test.each([false, true])('is shared with a second user, unless Botsi transfers it: %s', async (transfers) => {
    await stop();
    await start(transfers);
    await validate(store);
    await validate(store, { user: 'bob' });
    expect((await levelsOf(store, 'bob')).premium.active).toBe(true);
    expect((await premium())?.active).toBe(transfers && providerFor(store) === 'botsi' ? undefined : true);
    atStore(store, 'refund');
    expect((await levelsOf(store, 'bob')).premium.active).toBe(false);
    expect((await premium())?.active).toBeFalsy();
  });

  test('survives a restart', async () => {
    await validate(store);
    const { transaction_id } = atStore(store, 'renew', { expires_in_seconds: DAY, notify_provider: false });
    await stop();
    await start();
    atStore(store, 'cancel', { token: transaction_id });
    expect(await premium()).toMatchObject({ expiresAt: inDays(1), renews: false });
  });
});

test.each([
  [{ event: 'renew', token: 'sub_unknown' }, 'does not know this token'],
  [{ event: 'buy' }, 'already sold'],
  [{ event: 'renew', token: 'pi_1' }, 'needs a subscription'],
  [{ event: 'buy', token: 'pi_2', expires_in_seconds: 1 }, 'no trial and no expiry'],
  [{ event: 'renew', transaction_id: 'pi_1' }, 'already used'],
  [{ event: 'upgrade' }, 'product_id'],
  [{ event: 'upgrade', product_id: 'coins' }, 'coins is not one'],
  [{ event: 'refund', expires_in_seconds: 1 }, 'expires_in_seconds'],
  [{ event: 'explode' }, 'resubscribe'],
])('the store refuses %j, and changes nothing', (event, cause) => {
  const { adapty } = simulators;
  const before = [TOKEN, 'pi_1'].map((token) => adapty.atStore({ event: 'buy', token }));
  expect(() => adapty.atStore({ token: TOKEN, ...event })).toThrow(cause);
  expect(adapty.storePurchases()).toEqual(before);
});

describe('Botsi', () => {
  test("Apple's answer has only paid, which is false for a trial and after a lapse", async () => {
    atStore('app_store', 'start_trial');
    const identity = { profileId: expect.any(String), customerUserId: 'ada', country: 'US', platform: 'ios' };
    expect(await validate('app_store')).toEqual({ ...identity, paid: false });
    const { transaction_id: transactionId } = atStore('app_store', 'renew');
    expect((await validate('app_store', { transactionId })).paid).toBe(true);
    atStore('app_store', 'lapse');
    expect((await validate('app_store', { transactionId, source: 'restore' })).paid).toBe(false);
  });

  test('a new Apple transaction renews its original once, and an old one answers with the present', async () => {
    const expiry = async (transactionId) =>
      (await validate('app_store', { productId: 'premium_levels', transactionId })).accessLevels.premium.expiresAt;
    await expiry(TOKEN);
    passDays(30);
    const renewedUntil = inDays(30);
    expect(await expiry('2')).toBe(renewedUntil);
    passDays(1);
    expect([await expiry('2'), await expiry(TOKEN)]).toEqual([renewedUntil, renewedUntil]);
    expect(simulators.botsi.ledger.values().map(({ token }) => token)).toEqual([TOKEN, '2']);
  });

  test('a restore that names the profile in place of the user books no sale', async () => {
    const { profileId } = await validate('play_store');
    await validate('play_store', { customerUserId: undefined, profileId });
    expect(simulators.botsi.ledger.values()).toHaveLength(1);
  });

  test('a consumable is paid and gives no level; another one-time product gives one for life', async () => {
    expect((await validate('app_store', { token: '1', productId: 'coins_100' })).paid).toBe(true);
    const coins = await validate('play_store', { token: '2', productId: 'coins_100', ...ONE_TIME });
    expect([coins.accessLevels, coins.nonSubscriptions.coins_100.isConsumable]).toEqual([{}, true]);

    const unlock = async () => (await validate('play_store', { productId: 'unlock', ...ONE_TIME })).accessLevels;
    expect((await unlock()).premium).toMatchObject({ isActive: true, isLifetime: true, expiresAt: null });
    atStore('play_store', 'refund');
    expect((await unlock()).premium).toMatchObject({ isActive: false, isRefund: true });
  });

  test('a Google offer with a free phase is a trial', async () => {
    const offer = validationFor('play_store').body.subscriptionOfferDetails;
    offer.pricingPhases.unshift({ ...offer.pricingPhases[0], priceAmountMicros: 0 });
    const { accessLevels } = await validate('play_store', { subscriptionOfferDetails: offer });
    expect(accessLevels.premium).toMatchObject({ isActive: true, activeIntroductoryOfferType: 'free_trial' });
  });
});

describe('Adapty', () => {
  const lookUp = (id, query = '?is_user_id_base64url_encoded=1') => call('GET', `/api/v1/sdk/profiles/${id}/${query}`);
  const encoded = (id) => Buffer.from(id).toString('base64').replaceAll('+', '-').replaceAll('/', '_');

  test.each(['zoë@example.com', '用户🙂', 'a/b?c+d>>>'])('the v1 lookup finds %s once it exists', async (user) => {
    expect(await lookUp(encoded(user))).toMatchObject({ status: 404, json: { error_code: 'profile_does_not_exist' } });
    const { profile_id } = await validate('paddle', { user });
    const found = { profile_id, customer_user_id: user, paid_access_levels: { premium: { is_active: true } } };
    expect((await lookUp(encoded(user))).data).toMatchObject(found);
    expect((await lookUp(encodeURIComponent(encoded(user)))).data).toMatchObject(found);
    expect((await lookUp(profile_id, '')).data).toMatchObject(found);
    expect((await lookUp(encoded(user), '')).status).toBe(404);
  });

  test.each(['Wm_Dqw', 'Pj4+', '6w==', '%zz'])('the v1 lookup refuses %s', async (id) => {
    expect((await lookUp(id)).status).toBe(400);
  });

  test('v1 creates a profile under an id that a header would garble', async () => {
    const create = async () => (await call('POST', '/api/v1/sdk/profiles/', { customer_user_id: 'Zoë' })).data;
    const created = await create();
    expect([await create(), (await lookUp(encoded('Zoë'))).data]).toEqual([created, created]);
    expect((await asUser(Buffer.from('Zoë').toString('latin1'), 'GET', '/profile/')).status).toBe(404);
  });

  test('a revoke ends a grace period, and holds until the next payment', async () => {
    await validate('paddle');
    atStore('paddle', 'grace_period');
    await revoke();
    expect((await levelsOf('paddle')).premium).toMatchObject({ active: false, inGrace: false });
    atStore('paddle', 'cancel');
    await validate('paddle');
    expect((await levelsOf('paddle')).premium.active).toBe(false);
    atStore('paddle', 'renew');
    expect((await levelsOf('paddle')).premium.active).toBe(true);
  });

  test('a revoke for a later day cuts a grace period short', async () => {
    await validate('paddle');
    atStore('paddle', 'grace_period');
    expect((await revoke({ revoke_at: inDays(31) })).status).toBe(400);
    await revoke({ revoke_at: inDays(1) });
    expect((await levelsOf('paddle')).premium).toMatchObject({ active: true, expiresAt: inDays(1), inGrace: false });
  });

  test('a renewal is a new transaction of the one subscription, and ends a trial', async () => {
    atStore('paddle', 'start_trial');
    const [trial] = (await validate('paddle')).subscriptions;
    expect(trial.offer.type).toBe('free_trial');
    atStore('paddle', 'renew');
    const { subscriptions } = await adaptyProfile();
    expect(subscriptions).toMatchObject([{ offer: null, store_original_transaction_id: trial.store_transaction_id }]);
    expect(subscriptions[0].store_transaction_id).not.toBe(trial.store_transaction_id);
  });

  test('a deleted profile stays deleted through a renewal', async () => {
    await validate('paddle');
    await asUser('ada', 'DELETE', '/profile/');
    atStore('paddle', 'renew');
    expect(await adaptyProfile()).toBeUndefined();
  });

  test('what a webhook event did is also known at the store', async () => {
    await validate('paddle');
    const event = { customer_user_id: 'ada', event_type: 'subscription_refunded' };
    await simulators.adapty.sendWebhook(event, { url: simulators.botsi.url, authorization: 'unused' });
    expect(simulators.adapty.storePurchases()).toMatchObject([{ state: 'refunded' }]);
  });
});

test.each(['paddle', 'play_store'])("for %s, only the provider's own answers have a Request-Id", async (store) => {
  const simulator = simulators[providerFor(store)];
  const { path, body } = validationFor(store, 'user-123', TOKEN);
  const idAfter = async (fault) => {
    simulator.fail({ ...fault, times: 1 });
    return (await call('POST', path, body)).requestId;
  };
  const ids = [await call('POST', path, body), await call('POST', path, {})].map(({ requestId }) => requestId);
  ids.push(await idAfter({ status: 500 }));

  expect(ids).toEqual(simulator.calls.map(({ requestId }) => requestId));
  expect([...new Set(ids)]).toEqual(Array(3).fill(expect.stringMatching(/^[0-9a-f]{32}$/)));
  expect(await idAfter({ mode: 'html' })).toBeNull();
  expect(await idAfter({ status: 500, headers: { 'request-id': 'chosen' } })).toBe('chosen');
});

test('a data folder with no store files opens whole, and its purchases live on', async () => {
  const write = (name, entries) => {
    const lines = Object.entries(entries).map(([key, value]) => JSON.stringify({ formatVersion: 1, key, value }));
    writeFileSync(join(dataDir, `${name}.jsonl`), `\n${lines.join('\n')}`);
  };
  const expiresAt = inDays(9);
  const id = createHash('md5').update(TOKEN).digest('hex');
  const held = {
    store: 'paddle',
    store_product_id: 'premium_monthly',
    store_transaction_id: id,
    store_original_transaction_id: id,
    expires_at: expiresAt,
    renewal_cancelled_at: null,
    billing_issue_detected_at: null,
    is_in_grace_period: false,
    cancellation_reason: null,
  };
  const adapty = {
    profile_id: crypto.randomUUID(),
    customer_user_id: 'ada',
    custom_attributes: [],
    access_levels: [{ ...held, access_level_id: 'premium', starts_at: null }],
    subscriptions: [{ ...held, environment: 'Production' }],
    non_subscriptions: [],
  };
  const premium = { isActive: true, willRenew: true, expiresAt, store: 'play_store', sourceProductId: 'pro_monthly' };
  const botsi = { profileId: 'p', customerUserId: 'ada', country: 'US', platform: 'ios', accessLevels: { premium } };
  await stop();
  write('adapty-profiles', { [adapty.profile_id]: adapty });
  write('botsi-profiles', { 'id:p': botsi, 'user:ada': botsi });
  for (const store of ['paddle', 'play_store']) {
    const sale = { store, user: 'ada', token: TOKEN };
    write(`${providerFor(store)}-ledger`, { [JSON.stringify(sale)]: sale });
  }
  await start();

  for (const store of ['paddle', 'play_store']) {
    await validate(store);
    expect(await levelsOf(store)).toEqual({ premium: { active: true, renews: true, expiresAt, inGrace: false } });
    expect(simulators[providerFor(store)].ledger.values()).toHaveLength(1);
    atStore(store, 'refund');
    expect((await levelsOf(store)).premium.active).toBe(false);
  }
});

describe('the simulated providers refuse what the real ones would', () => {
  const [paddle, stripe, apple] = ['paddle', 'stripe', 'app_store'].map((store) =>
    validationFor(store, 'user-123', 'sub_1'),
  );
  const installation_meta = { device_id: '11111111-0000-4000-8000-000000000001' };
  const jsonApi = { 'Content-Type': 'application/vnd.api+json' };

  test.each([
    ['a good Paddle request', 'adapty', paddle, {}, 200],
    ['no trailing slash', 'adapty', { ...paddle, path: paddle.path.slice(0, -1) }, {}, 404],
    ['another scheme', 'adapty', paddle, { Authorization: 'Bearer secret_live_standin.adapty' }, 401],
    ['an empty key', 'adapty', paddle, { Authorization: '' }, 403],
    ['Stripe as plain JSON', 'adapty', stripe, {}, 415],
    ['Stripe without its wrapper', 'adapty', { ...stripe, body: stripe.body.data }, jsonApi, 400],
    [
      'an integer attribute',
      'adapty',
      { path: `${A}/profile/`, body: { installation_meta, custom_attributes: [{ key: 'k', value: 30 }] } },
      {},
      400,
    ],
    ['a good Apple request', 'botsi', apple, {}, 200],
    ['a trailing slash', 'botsi', { ...apple, path: `${apple.path}/` }, {}, 404],
    ['a scheme word', 'botsi', apple, { Authorization: 'Api-Key standin.botsi.secret' }, 401],
    ['a transaction id as a number', 'botsi', { ...apple, body: { ...apple.body, transactionId: 1 } }, {}, 422],
  ])('%s', async (_, provider, { path, body }, headers, status) => {
    const { url, key } = simulators[provider];
    const usual = {
      Authorization: provider === 'adapty' ? `Api-Key ${key}` : key,
      'Content-Type': 'application/json',
      'adapty-customer-user-id': 'u',
    };
    expect(
      (await fetch(url + path, { method: 'POST', headers: { ...usual, ...headers }, body: JSON.stringify(body) }))
        .status,
    ).toBe(status);
  });
});

describe('with a catalog of products', () => {
  const catalog = new Map([
    ['pro.yearly', { kind: 'subscription', level: 'premium', days: 366, trialDays: 7 }],
    ['coins.club', { kind: 'subscription', level: 'club', days: 7 }],
    ['forever', { kind: 'lifetime', level: 'gold' }],
    ['gems', { kind: 'consumable' }],
  ]);
  beforeEach(() => stop().then(() => start(false, catalog)));
  const only = (level, days, renews = true) => ({
    [level]: { active: true, renews, inGrace: false, expiresAt: days && inDays(days) },
  });

  describe.each(['app_store', 'play_store'])('%s', (store) => {
    test.each([
      ['pro.yearly', () => only('premium', 366)],
      ['coins.club', () => only('club', 7)],
      ['forever', () => only('gold', null, false)],
      ['gems', () => ({})],
      ['pro.unlisted', () => only('pro', 30)],
    ])('sells %s, also if the store sold it without a name', async (productId, levels) => {
      atStore(store, 'buy', { token: 'unnamed' });
      await validate(store, { productId });
      await validate(store, { productId, user: 'bob', token: 'unnamed' });
      expect([await levelsOf(store), await levelsOf(store, 'bob')]).toEqual([levels(), levels()]);
    });

    test('follows it through a trial, a renewal and an upgrade, unless an event sets the expiry', async () => {
      atStore(store, 'start_trial', { product_id: 'pro.yearly' });
      await validate(store, { productId: 'pro.yearly' });
      expect(await levelsOf(store)).toEqual(only('premium', 7));
      passDays(7);
      atStore(store, 'renew');
      expect(await levelsOf(store)).toEqual(only('premium', 366));
      atStore(store, 'renew', { expires_in_seconds: 2 * DAY });
      expect(await levelsOf(store)).toEqual(only('premium', 2));
      expect(() => atStore(store, 'upgrade', { product_id: 'forever' })).toThrow('forever is not one');
      atStore(store, 'upgrade', { product_id: 'coins.club', notify_provider: true });
      expect(await levelsOf(store)).toEqual(only('club', 7));
      atStore(store, 'upgrade', { product_id: 'pro.unlisted', notify_provider: true });
      expect(await levelsOf(store)).toEqual(only('pro', 30));
    });
  });

  test("Apple's bare paid lasts as long as the product, and so does a renewal that a validation reports", async () => {
    await validate('app_store', { productId: 'pro.yearly' });
    passDays(365);
    expect(await validate('app_store', { productId: 'pro.yearly' })).toMatchObject({ paid: true });
    await validate('app_store', { productId: 'coins.club', transactionId: 'second' });
    expect(await levelsOf('app_store')).toEqual(only('club', 7));
  });

  test('a one-time offer of a product with days runs out, and does not renew', async () => {
    await validate('play_store', { productId: 'coins.club', ...ONE_TIME });
    expect(await levelsOf('play_store')).toEqual(only('club', 7, false));
  });
});
