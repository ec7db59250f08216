// Each release's client, CLI and functions against today's gateway.

import { describe, expect, test } from 'vitest';
import { newTransactionId, notificationAbout, transactionAt } from '../support/apple.ts';
import { useGateway } from '../support/gateway.ts';
import { runNode } from '../support/processes.ts';
import {
  adaptyProfile,
  botsiProfileFor,
  inDays,
  oneTimeTransaction,
  unique,
  validationFor,
} from '../support/requests.ts';
import { DAY, MINUTE } from '../support/test-gateway.ts';
import { useReleasedFunctions } from './support/functions.ts';
import { releases } from './support/releases.ts';

const gateway = useGateway({}, { endToEnd: true });
const clients = await Promise.all(releases.map((release) => release.importExport('./client')));
const paddle = (user = unique('user')) => ({ customer_user_id: user, paddle_token: unique('txn_') });

async function settled(client, { id }) {
  await gateway.advance(MINUTE);
  return client.waitForPurchase(id);
}

describe.each(releases)('beside release $version', (release) => {
  const released = useReleasedFunctions(gateway, release);
  const { PurchaseGatewayClient } = clients[releases.indexOf(release)];
  const connect = (key = gateway.keys.operator) => new PurchaseGatewayClient({ url: gateway.url, key });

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
    expect(await Array.fromAsync(operator.purchases({ customer_user_id: user, limit: 3 }))).toMatchObject(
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
      expect(gateway.events(purchase.id)).toMatchObject([{ type: 'purchase.validated' }]);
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

  test("each version reads the other's Botsi levels, and a recheck outlives the release's write", async () => {
    const client = connect();
    const premium = await gateway.sale('play_store');
    const { user } = premium;
    const pro = await gateway.sale('play_store', { user });
    await premium.send();

    released.takeOver('check-access', 'validate-google');
    expect(await client.hasAccess(user, 'premium')).toBe(true);
    await client.validateGoogle({ ...pro.body, productId: 'pro_monthly' });
    released.finishDeploy();
    expect(await client.hasAccess(user, 'pro')).toBe(true);

    gateway.botsi.atStore({ token: pro.token, event: 'refund' });
    expect((await gateway.access(user, 'pro', { 'Cache-Control': 'no-cache' })).body.data.reason).toBe('expired');
  });

  describe.runIf(release.version === '0.1.0')('which knows neither revalidations nor products', () => {
    test('released functions can neither strip nor drop a revalidation', async () => {
      const sale = await gateway.sale();
      const { id } = (await sale.send()).body.purchase;
      await gateway.catchUp();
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

    test('a bare paid: true never passes for a "no" in either version, and sending it again ends the unknown', async () => {
      const client = connect();
      const sale = await gateway.sale('app_store');
      const unknown = { code: 'access_unknown' };
      released.takeOver('validate-apple');
      await client.validateApple(sale.body);
      released.finishDeploy();
      await expect(client.hasAccess(sale.user, 'premium')).rejects.toMatchObject(unknown);

      await sale.send();
      expect([await client.hasAccess(sale.user, 'premium'), await client.hasAccess(sale.user, 'pro')]).toEqual([
        true,
        false,
      ]);
      released.takeOver('check-access');
      await expect(client.hasAccess(sale.user, 'premium')).rejects.toMatchObject(unknown);
    });
  });

  describe.runIf(release.version !== '0.1.0')('which writes messages of format 2', () => {
    const WORKERS = ['reconcile', 'dead-letter', 'follow-access', 'sweep'];
    const ROUTES = [
      'validate-paddle',
      'validate-google',
      'check-access',
      'give-temporary-access',
      'revoke-access',
      'erase-user',
    ];
    const deploys = [
      ['routes', ROUTES],
      ['workers', WORKERS],
    ];
    const activeFor = (user) =>
      gateway
        .accessEvents(user)
        .at(-1)
        .levels.flatMap((each) => (each.active ? each.access_level_id : []));

    test.each(deploys)(
      'with its %s, a store goes down and its purchases and a revalidation go on',
      async (_, names) => {
        released.takeOver(...names);
        const [client, renewal] = [connect(), paddle()];
        await client.validatePaddle(renewal);
        gateway.adapty.fail({ status: 500 });
        const sent = await Array.fromAsync([renewal, ...Array.from({ length: 5 }, () => paddle())], (each) =>
          client.validatePaddle(each),
        );
        await gateway.advance(20);
        expect((await client.getStatus()).stores[0].state).toBe('down');

        gateway.adapty.heal();
        for (const { purchase } of sent)
          expect(await settled(client, purchase)).toMatchObject({ status: 'validated', revalidation: null });
      },
    );

    test.runIf(release.version === '0.2.0')(
      'the payer gets back a purchase that it took for moved when a second user sent it',
      async () => {
        released.takeOver('validate-google');
        const payer = await gateway.sale('play_store');
        for (const { body } of [payer, await gateway.sale('play_store', { token: payer.token })])
          await connect().validateGoogle(body);
        released.finishDeploy();
        expect(JSON.stringify(await gateway.items())).toContain('movedAt');
        await gateway.advance(35 * DAY);
        expect([activeFor(payer.user), (await gateway.access(payer.user)).body.data.reason]).toEqual([
          ['premium'],
          'unexpired',
        ]);
      },
    );

    test('an Apple subscriber whom it validated gets what Apple has signed at their next recheck', async () => {
      released.takeOver('validate-apple');
      const sold = transactionAt(gateway.now(), newTransactionId(), { productId: 'premium_monthly', until: 180 });
      const sale = await gateway.sale('app_store', { token: sold.transactionId });
      await connect().validateApple({ ...sale.body, originalTransactionId: sold.transactionId });
      released.finishDeploy();
      const sign = (payload) => gateway.signAsApple(payload);
      const signedPayload = await sign(await notificationAbout(sign, sold));
      await gateway.request('POST', '/v1/webhooks/app-store', { body: { signedPayload } });

      await gateway.advance(2 * DAY);
      expect((await gateway.access(sale.user)).body.data).toMatchObject({
        signed: true,
        expires_at: new Date(sold.expiresDate).toISOString(),
      });
    });

    test('its workers finish a purchase with provisional access, which then ends without a gap', async () => {
      released.takeOver(...WORKERS);
      const sale = await gateway.sale();
      sale.fail({ status: 500, times: 1 });
      const { id } = (await sale.send({ headers: { 'Provisional-Access': 'premium' } })).body.purchase;
      expect((await gateway.access(sale.user)).body.data).toMatchObject({ active: true, provisional: true });
      await gateway.until(id, 'validated');
      released.finishDeploy();

      await gateway.advance(30 * MINUTE);
      const { data } = (await gateway.access(sale.user)).body;
      expect([data.active, data.provisional]).toEqual([true, undefined]);
      expect(gateway.accessEvents(sale.user).filter(({ levels }) => !levels.some(({ active }) => active))).toEqual([]);
    });

    test('levels that it has replaced, and that then come back unchanged, are published again', async () => {
      const [client, user] = [connect(), unique('user')];
      async function readProfileWith(levels) {
        gateway.adapty.fail({ mode: 'answer', body: adaptyProfile(user, levels, { timestamp: gateway.now() }) });
        await client.getProfile(user);
        await gateway.advance(0);
        return activeFor(user);
      }
      const premium = [{ access_level_id: 'premium', expires_at: null }];
      expect(await readProfileWith(premium)).toEqual(['premium']);
      released.takeOver('get-profile', 'follow-access');
      expect(await readProfileWith([])).toEqual([]);
      released.finishDeploy();
      expect(await readProfileWith(premium)).toEqual(['premium']);
    });

    test.each(deploys)('with its %s, every change of access is published, also after the deploy', async (_, names) => {
      released.takeOver(...names);
      const [client, google] = [connect(), await gateway.sale('play_store')];
      const { user } = google;
      await client.validatePaddle(paddle(user));
      await client.validateGoogle({ ...google.body, productId: 'pro_monthly' });
      await client.giveTemporaryAccess(user, 'beta', { expires_at: inDays(1) });
      await gateway.catchUp();
      expect(activeFor(user)).toEqual(['beta', 'premium', 'pro']);

      await client.revokeAccess(user, { access_level_id: 'premium' });
      await gateway.advance(DAY + 2 * MINUTE);
      expect([activeFor(user), await client.hasAccess(user, 'pro')]).toEqual([['pro'], true]);

      released.finishDeploy();
      await client.giveTemporaryAccess(user, 'beta', { expires_at: gateway.in(DAY) });
      await gateway.catchUp();
      expect(activeFor(user)).toEqual(['beta', 'pro']);
      released.takeOver(...names);
      await client.eraseUser(user);
      await gateway.catchUp();
      expect(activeFor(user)).toEqual([]);
    });
  });
});
