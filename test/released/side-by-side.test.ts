// The release's client, CLI and functions against today's gateway.
import { expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { runNode } from '../support/processes.ts';
import { useReleasedFunctions } from './support/functions.ts';
import { release } from './support/release.ts';

const { PurchaseGatewayClient } = await release.importExport('./client');
const { botsiProfileFor, inDays, oneTimeTransaction, unique, validationFor } =
  await release.importFile('test/support/requests.ts');

const gateway = useGateway();
const released = useReleasedFunctions(gateway);
const connect = (key = gateway.keys.operator) => new PurchaseGatewayClient({ url: gateway.url, key });
const paddle = (user = unique('user')) => ({ customer_user_id: user, paddle_token: unique('txn_') });
const settled = (client, { id }) => client.waitForPurchase(id, { intervalMs: 100 });

test('the released client can use every route', async () => {
  const [backend, operator] = [connect(gateway.keys.backend), connect()];
  const user = unique('user');

  await backend.createProfile(user, { installation_meta: { device_id: crypto.randomUUID() } });
  const { profile_id } = await backend.updateProfile(user, { custom_attributes: [{ key: 'age', value: 30 }] });
  expect(await backend.getProfile({ profileId: profile_id })).toMatchObject({ customer_user_id: user });
  await backend.grantAccess(user, { access_level_id: 'pro', expires_at: inDays(1) });
  expect(await backend.hasAccess(user, 'pro')).toBe(true);
  await backend.revokeAccess(user, { access_level_id: 'pro' });
  await backend.setTransaction(user, oneTimeTransaction());
  expect((await backend.listAccess(user)).levels.map(({ reason }) => reason)).toEqual(['lifetime', 'expired']);

  await backend.createBotsiProfile(botsiProfileFor(user));
  const placement = { customerUserId: user, placementId: 'home' };
  const { id: paywallId } = await backend.getPaywall(placement);
  await backend.sendEvents([
    { ...placement, eventType: 'paywall_shown', paywallId, isExperiment: true, aiPricingModelId: 1 },
  ]);

  const validations = [
    await backend.validatePaddle(paddle(user)),
    await backend.validateStripe({ customer_user_id: user, stripe_token: unique('pi_') }),
    await backend.validateApple(validationFor('app_store', user, '1001').body),
    await backend.validateGoogle(validationFor('play_store', user, unique('google')).body),
  ];
  expect(validations).toMatchObject(Array(4).fill({ status: 200, purchase: { status: 'validated' } }));
  expect(await Array.fromAsync(operator.purchases({ customer_user_id: user, limit: 3 }))).toEqual(
    validations.map(({ purchase }) => purchase).reverse(),
  );

  const refused = await backend.validatePaddle({ ...paddle(), paddle_token: 'txn_invalid' });
  expect(refused).toMatchObject({ status: 400, purchase: { last_error: { kind: 'refused' } } });
  await expect(operator.dismissPurchase(validations[0].purchase.id)).rejects.toMatchObject({ code: 'wrong_status' });
  expect(await operator.replayPurchase(refused.purchase.id)).toMatchObject({ status: 'pending' });
  expect(await operator.replayPurchases({ status: 'dead_lettered' })).toBe(0);

  await connect(gateway.keys.webhook).forwardWebhook({ customer_user_id: user });
  await backend.deleteProfile(user);
  await expect(backend.getPurchase(validations[0].purchase.id)).rejects.toMatchObject({ status: 404 });
});

test('during a deploy, each version finishes and reads the purchases that the other accepted', async () => {
  const client = connect();
  const [first, second] = [paddle(), paddle()];
  const loggers = (id) => gateway.logs.filter(({ line }) => line.includes(id)).map(({ name }) => name);
  async function sendThroughOutage(request) {
    gateway.adapty.fail({ status: 500, times: 1, match: request.paddle_token });
    const { status, purchase } = await client.validatePaddle(request);
    expect(status).toBe(202);
    expect(await settled(client, purchase)).toMatchObject({ status: 'validated', attempt_count: 2 });
    expect(await client.hasAccess(request.customer_user_id, 'premium')).toBe(true);
    await expect.poll(() => gateway.events(purchase.id)).toMatchObject([{ type: 'purchase.validated' }]);
    return purchase.id;
  }

  released.takeOver('reconcile', 'get-purchase', 'check-access');
  const acceptedToday = await sendThroughOutage(first);
  await expect
    .poll(() => loggers(acceptedToday))
    .toEqual(expect.arrayContaining(['validate-paddle', 'released reconcile']));

  released.finishDeploy();
  released.takeOver('validate-paddle');
  const acceptedByRelease = await sendThroughOutage(second);
  await expect
    .poll(() => loggers(acceptedByRelease))
    .toEqual(expect.arrayContaining(['released validate-paddle', 'reconcile']));

  released.finishDeploy();
  gateway.adapty.fail({ status: 500 });
  const { purchase } = await client.validatePaddle(paddle());
  const sweep = await released.invoke('sweep', { all: true });
  expect(sweep.swept).toBeGreaterThan(0);
  expect(sweep.failed).toBe(0);
  gateway.adapty.heal();
  expect(await settled(client, purchase)).toMatchObject({ status: 'validated' });
});

test('the released client and CLI follow a purchase through an outage', async () => {
  const client = connect();
  const user = unique('user');
  gateway.adapty.fail({ status: 500 });
  const { status, purchase } = await client.validatePaddle(paddle(user));

  expect(status).toBe(202);
  await expect(client.hasAccess(user, 'premium')).rejects.toMatchObject({ status: 503, code: 'access_unknown' });
  gateway.adapty.heal();
  expect(await settled(client, purchase)).toMatchObject({ status: 'validated' });
  expect(await runNode([release.cli, 'user', user, '--data-dir', gateway.dataDir])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/premium +yes/),
  });
});

test('released functions can neither strip nor drop a revalidation', async () => {
  const sale = await gateway.sale();
  const { id } = (await sale.send()).body.purchase;
  released.takeOver('reconcile', 'dead-letter');
  expect((await sale.send({ headers: { Prefer: 'respond-async' } })).status).toBe(202);
  await expect
    .poll(() => gateway.logs.some(({ name, line }) => name === 'released reconcile' && line.includes('unreadable')))
    .toBe(true);

  // A released restore rewrites the whole validation record.
  released.takeOver('validate-paddle');
  expect(await connect().validatePaddle(sale.body)).toMatchObject({
    status: 200,
    purchase: { id, status: 'validated' },
  });
  expect((await released.invoke('sweep', { all: true })).failed).toBe(0);
  released.finishDeploy();
  expect((await gateway.purchase(id)).revalidation).toMatchObject({ status: 'pending' });

  await gateway.local.lambda('sweep').invoke({ all: true });
  await gateway.untilRevalidation(id, null);
  expect(sale.calls()).toHaveLength(3);
});
