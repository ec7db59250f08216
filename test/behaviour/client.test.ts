import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { PurchaseGatewayClient, StillPendingError } from '../../client/client.ts';
import { operations } from '../../shared/contract/operations.ts';
import { useGateway } from '../support/gateway.ts';
import { botsiProfileFor, inDays, oneTimeTransaction, unique, validationFor } from '../support/requests.ts';

const gateway = useGateway();
const connect = (options) =>
  new PurchaseGatewayClient({ url: `${gateway.url}/`, key: gateway.keys.operator, ...options });
const paddle = (user = unique('user')) => ({ customer_user_id: user, paddle_token: unique('txn_') });

test('it has a method for every route', async () => {
  const routes = new Set();
  const recordingFetch = (url, init) => {
    const isCalled = ({ method, path }) =>
      method === init.method && new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}$`).test(new URL(url).pathname);
    routes.add(Object.keys(operations).find((name) => isCalled(operations[name])));
    return fetch(url, init);
  };
  const client = connect({ fetch: recordingFetch });
  const user = unique('a/b c+');

  await client.createProfile(user, { installation_meta: { device_id: crypto.randomUUID() } });
  const { profile_id } = await client.updateProfile(user, { custom_attributes: [{ key: 'age', value: 30 }] });
  expect((await client.getProfile({ profileId: profile_id })).custom_attributes).toEqual([{ key: 'age', value: 30 }]);
  await client.grantAccess(user, { access_level_id: 'pro', expires_at: inDays(1) });
  expect(await client.hasAccess(user, 'pro')).toBe(true);
  await client.revokeAccess(user, { access_level_id: 'pro' });
  expect(await client.hasAccess(user, 'pro')).toBe(false);
  await client.setTransaction(user, oneTimeTransaction());
  expect((await client.listAccess(user)).levels.map(({ reason }) => reason)).toEqual(['lifetime', 'expired']);

  await client.setRefundSaverSettings(user, { consent: true });
  expect((await client.getRefundSaverSettings(user)).settings.consent).toBe(true);
  await client.setIntegrationIdentifiers(user, { branch_id: 'b' });
  expect((await client.getIntegrationIdentifiers(user)).branch_id).toBe('b');
  const [{ paywall_id }] = (await client.listAdaptyPaywalls({ 'page[size]': 1 })).data;
  const remote_configs = [{ locale: 'en', data: '{}' }];
  await client.updateAdaptyPaywall(paywall_id, { remote_configs });
  expect(await client.getAdaptyPaywall(paywall_id)).toMatchObject({ remote_configs });
  const sameKey = { idempotencyKey: crypto.randomUUID() };
  for (const options of [sameKey, sameKey, undefined])
    await client.createCurrencyTransaction(user, { items: [{ currency_code: 'COINS', amount: 5 }] }, options);
  expect((await client.listCurrencyBalances(user)).data[0].balance).toBe(10);
  const { next_cursor: cursor } = (await client.listCurrencyTransactions(user, { limit: 1 })).pagination;
  expect((await client.listCurrencyTransactions(user, { cursor })).data).toMatchObject([
    { items: [{ balance_after: 5 }] },
  ]);

  const v1User = unique('é/');
  const v1Profile = { profileId: (await client.createV1Profile(v1User)).profile_id };
  await client.updateV1Profile(v1User, { custom_attributes: { grade: 10 } });
  expect((await client.getV1Profile(v1Profile, { extended: true })).custom_attributes).toEqual({ grade: 10 });
  await client.grantV1Access(v1User, 'pro', { duration_days: 1 });
  expect((await client.revokeV1Access(v1User, 'pro', { is_refund: false })).paid_access_levels.pro.is_active).toBe(
    false,
  );
  await client.deleteV1Profile(v1User);

  await client.createBotsiProfile(botsiProfileFor(user));
  const attribute = { key: 'plan', value: 'a' };
  const { id: attrId } = await client.addBotsiAttribute({ customerUserId: user, custom: attribute });
  await client.updateBotsiAttribute({ customerUserId: user, custom: { ...attribute, attrId, value: 'b' } });
  await client.addBotsiAttributes({ customerUserId: user, custom: [{ key: 'team', value: 'c' }] });
  expect((await client.createBotsiProfile({ customerUserId: user })).custom).toMatchObject([
    { value: 'b' },
    { value: 'c' },
  ]);
  const { id: paywallId } = await client.getPaywall({ customerUserId: user, placementId: 'home' });
  await client.sendEvents([
    {
      eventType: 'paywall_shown',
      customerUserId: user,
      paywallId,
      placementId: 'home',
      isExperiment: true,
      aiPricingModelId: 1,
    },
  ]);
  const validations = [
    await client.validatePaddle(paddle(user)),
    await client.validateStripe({ customer_user_id: user, stripe_token: 'pi_1' }),
    await client.validateApple(validationFor('app_store', user, '1').body),
    await client.validateGoogle(validationFor('play_store', user, 'g').body),
  ];
  const listed = await Array.fromAsync(client.purchases({ customer_user_id: user, limit: 1 }));
  expect(listed).toEqual(validations.map(({ purchase }) => purchase).reverse());

  const { id } = await client.getPurchase(listed[0].id);
  await expect(client.dismissPurchase(id)).rejects.toMatchObject({ status: 409, code: 'wrong_status' });
  expect((await client.replayPurchase(id)).revalidation.status).toBe('pending');
  expect((await client.waitForPurchase(id, { intervalMs: 100 })).revalidation).toBeNull();
  await expect(client.transferPurchase(id)).rejects.toMatchObject({ status: 409, code: 'ownership_not_enforced' });
  expect(await client.searchPurchases('pi_1')).toMatchObject([{ store: 'stripe', owner: { customer_user_id: user } }]);
  expect(await client.withReason('½ of \ud83d').revealToken(id)).toEqual({ token: 'g' });
  expect((await client.getHistory(user)).data.find(({ type }) => type === 'revealed').reason).toBe('½ of');
  expect(await client.republishEvents({ customerUserId: user })).toBe(1);
  expect((await client.getIdentity()).key).toEqual({ name: 'initial', kind: 'operator' });
  await client.startSelfCheck();
  expect((await client.getStatus()).stores).toHaveLength(4);
  expect(await client.replayPurchases({ status: 'dead_lettered' })).toBe(0);
  await connect({ fetch: recordingFetch, key: gateway.keys.webhook }).forwardWebhook({ customer_user_id: user });
  await connect({ fetch: recordingFetch, key: gateway.keys.webhook }).forwardGoogleNotification({ message: {} });
  const signedPayload = await gateway.signAsApple({ notificationType: 'TEST', signedDate: gateway.now() });
  await client.forwardAppleNotification({ signedPayload });
  await client.deleteProfile(user);

  const given = await client.giveTemporaryAccess(user, 'pro', { expires_at: inDays(1) });
  expect(await client.listTemporaryAccess(user)).toEqual([given]);
  expect(await client.checkAccessBatch([user], 'pro', { maxAge: 60 })).toMatchObject([
    { access: { store: 'gateway' } },
  ]);
  await client.endTemporaryAccess(user, 'pro');
  await client.eraseUser(user, { force: true });

  expect(Object.keys(operations).filter((name) => !routes.has(name))).toEqual([]);
});

test('in an outage, hasAccess throws and waitForPurchase waits', async () => {
  const client = connect();
  gateway.adapty.fail({ status: 500 });
  const { status, purchase } = await client.validatePaddle(paddle());

  expect(status).toBe(202);
  await expect(client.hasAccess(purchase.customer_user_id, 'premium')).rejects.toMatchObject({
    status: 503,
    code: 'access_unknown',
  });
  await expect(client.waitForPurchase(purchase.id, { timeoutMs: 50 })).rejects.toThrow(StillPendingError);
  gateway.adapty.heal();
  const waiting = client.waitForPurchase(purchase.id, { intervalMs: 100 });
  await gateway.catchUp();
  expect((await waiting).status).toBe('validated');
});

test('values that the client does not know come through', async () => {
  const user = unique('user');
  const { purchase } = await connect().validatePaddle(paddle(user));
  await connect().giveTemporaryAccess(user, 'pro', { expires_at: inDays(1) });
  const client = connect({
    async fetch(url, init) {
      const response = await fetch(url, init);
      const newer = (await response.text()).replace(/"(status|store|provider|reason|state|kind)":"\w+"/g, '"$1":"new"');
      return new Response(newer, { status: response.status });
    },
  });

  expect(await client.waitForPurchase(purchase.id)).toMatchObject({ status: 'new', store: 'new', provider: 'new' });
  expect(await client.validatePaddle({ ...paddle(), paddle_token: unique('invalid') })).toMatchObject({
    purchase: { status: 'new', attempts: [{ error: { kind: 'new' } }] },
  });
  expect(await client.hasAccess(user, 'premium')).toBe(true);
  expect(await client.checkAccessBatch([user], 'premium')).toMatchObject([{ access: { reason: 'new' } }]);
  expect(await client.listTemporaryAccess(user)).toMatchObject([{ store: 'new' }]);
  expect((await client.getStatus()).stores[0].state).toBe('new');
});

test('a refusal comes back with its purchase; bad input throws with its cause', async () => {
  const client = connect();
  expect(await client.validatePaddle({ ...paddle(), paddle_token: 'nonsense' })).toMatchObject({
    status: 400,
    purchase: { status: 'pending' },
  });
  await expect(client.validatePaddle({ ...paddle(), paddle_token: '' })).rejects.toThrow(
    'paddle_token must not be empty',
  );
  await expect(client.hasAccess('ada', '')).rejects.toThrow('must not be empty');
});

test.each([
  ['Adapty', (client) => client.createProfile(unique('user'), {}), /^installation_meta: /],
  [
    'Adapty, nested',
    (client) => client.createProfile(unique('user'), { installation_meta: {} }),
    /^installation_meta\.device_id: /,
  ],
  ['Botsi', (client) => client.addBotsiAttribute({ customerUserId: 'user-123', custom: { key: 'a' } }), /value/],
  ['the gateway', (client) => client.grantAccess('ada', {}), /^access_level_id is required$/],
  [
    'the gateway, for Stripe',
    (client) => client.validateStripe({ customer_user_id: 'ada' }),
    /^data\.attributes\.stripe_token is required$/,
  ],
  ['the gateway, for Botsi', (client) => client.getPaywall({ customerUserId: 'ada' }), /^placementId is required$/],
])('an error from %s names the field at fault', async (_, call, message) => {
  await expect(call(connect())).rejects.toThrow(message);
});

test('when an answer is lost, a validation is sent again and a grant is not', async () => {
  let sent = 0;
  const losingEveryOther = async (url, init) => {
    const response = await fetch(url, init);
    if (++sent % 2 === 1) throw new TypeError('fetch failed');
    return response;
  };
  const client = connect({ fetch: losingEveryOther });
  const { purchase } = await client.validatePaddle(paddle());

  expect(await gateway.purchasesOf(purchase.customer_user_id)).toMatchObject([{ status: 'validated' }]);
  await expect(client.grantAccess(purchase.customer_user_id, { access_level_id: 'pro' })).rejects.toMatchObject({
    code: 'unreachable',
  });
  expect(sent).toBe(3);
});

test('it loads no package but zod, and nothing of Node', async () => {
  const { metafile } = await build({
    entryPoints: ['client/client.ts'],
    bundle: true,
    packages: 'external',
    write: false,
    metafile: true,
  });
  const external = Object.values(metafile.inputs).flatMap(({ imports }) =>
    imports.filter((each) => each.external).map(({ path }) => path),
  );
  expect(new Set(external.filter((path) => !path.startsWith('.')))).toEqual(new Set(['zod/mini']));
});
