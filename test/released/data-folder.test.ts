// Each release's local run writes a data folder, and today's opens it.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { runNode, startDev } from '../support/processes.ts';
import { botsiProfileFor, inDays, validationFor } from '../support/requests.ts';
import { releases, today } from './support/releases.ts';

describe.each(releases)('in a data folder of release $version', (release) => {
  const scratch = mkdtempSync(join(inject('scratch'), 'released-'));
  const dataDir = ['--data-dir', join(scratch, 'data')];
  const configFile = join(scratch, 'settings.json');
  const flags = ['--port', '0', '--config', configFile, ...dataDir];
  // No message comes due by itself, so the release leaves a purchase pending and most events unpublished.
  const settings = { retry: { delaysSeconds: [3600], maxAttempts: 2, refusalWindowSeconds: 0 } };
  const isFirstRelease = release.version === '0.1.0';
  // Nothing listens there, so events stay in the webhook's queue.
  if (!isFirstRelease) settings.events = { url: 'http://127.0.0.1:1' };

  // The release's while the folder is filled, and today's in the tests.
  let run = null;
  let client = null;
  // What the release said it held.
  let before = null;

  async function connect(version, key) {
    const { PurchaseGatewayClient } = await version.importExport('./client');
    return new PurchaseGatewayClient({ url: run.ready.url, key });
  }

  async function control(method, route, body) {
    const response = await fetch(`${run.ready.url}/_local/${route}`, { method, body: JSON.stringify(body) });
    expect(response.status).toBe(200);
    return (await response.json()).data;
  }

  const paddle = (user, token) => client.validatePaddle({ customer_user_id: user, paddle_token: token });
  const purchaseOf = (user) => before.purchases.find(({ customer_user_id }) => customer_user_id === user);

  async function levelOf(user) {
    const { active, reason, expires_at, store, environment } = await client.checkAccess(user, 'premium');
    return { active, reason, expires_at, store, environment };
  }

  async function fillFolder() {
    const added = await runNode([release.cli, 'keys', 'add', 'operator', 'on-call', '--json', ...dataDir]);
    await paddle('paddle-user', 'txn_validated');
    await client.validateStripe({ customer_user_id: 'stripe-user', stripe_token: 'pi_validated' });
    for (const user of ['apple-user', 'google-user']) await client.createBotsiProfile(botsiProfileFor(user));
    await client.validateApple({ ...validationFor('app_store', 'apple-user', '1001').body, productId: 'with_levels' });
    await client.validateGoogle(validationFor('play_store', 'google-user', 'google-token').body);
    await paddle('rejected-user', 'txn_invalid');

    await control('POST', 'adapty/faults', { status: 500, match: 'txn_outage' });
    await paddle('pending-user', 'txn_outage1');
    // Replaying it brings its last attempt forward.
    const { id } = await client.replayPurchase((await paddle('dead-user', 'txn_outage2')).purchase.id);
    await eventually(async () => (await control('GET', 'events')).some(({ purchase }) => purchase.id === id));

    if (!isFirstRelease) {
      await client.giveTemporaryAccess('guest', 'premium', { expires_at: inDays(1) });
      await eventually(async () => (await control('GET', 'access-events')).length > 0);
    }

    const payers = ['paddle-user', 'stripe-user', 'apple-user', 'google-user'];
    return {
      ready: run.ready,
      addedKey: JSON.parse(added.stdout).key,
      purchases: await Array.fromAsync(client.purchases()),
      levels: new Map(await Promise.all(payers.map(async (user) => [user, await levelOf(user)]))),
      events: await control('GET', 'events'),
    };
  }

  beforeAll(async () => {
    writeFileSync(configFile, JSON.stringify(settings));
    run = await (await release.importFile('test/support/processes.ts')).startDev(flags);
    client = await connect(release, run.ready.operator_key);
    before = await fillFolder();
    await run.stop();

    run = await startDev(flags);
    client = await connect(today, before.ready.operator_key);
  });

  afterAll(() => run?.stop());

  test('the keys are the same, and one that was added still works', async () => {
    expect(run.ready).toMatchObject({ ...before.ready, url: run.ready.url });
    expect((await (await connect(today, before.addedKey)).listPurchases()).data).toHaveLength(7);
  });

  test('decided purchases are unchanged, and each has one event, whichever version published it', async () => {
    const isDecided = ({ customer_user_id }) => customer_user_id !== 'pending-user';
    const decided = before.purchases.filter(isDecided);

    expect(decided.map(({ status }) => status).sort()).toEqual([
      'dead_lettered',
      'rejected',
      ...Array(4).fill('validated'),
    ]);
    expect((await Array.fromAsync(client.purchases())).filter(isDecided)).toMatchObject(decided);

    const published = async () => (await control('GET', 'events')).filter(({ purchase }) => isDecided(purchase));
    await expect
      .poll(async () => (await published()).map(({ purchase, type }) => `${purchase.id} ${type}`).sort())
      .toEqual(decided.map(({ id, status }) => `${id} purchase.${status}`).sort());
    expect(await published()).toEqual(expect.arrayContaining(before.events));
  });

  test('a pending purchase is validated, and keeps its earlier attempt', async () => {
    const { id, status, attempts } = purchaseOf('pending-user');
    const purchase = await client.waitForPurchase(id, { intervalMs: 100 });

    expect([status, purchase.status]).toEqual(['pending', 'validated']);
    expect(purchase.attempts).toMatchObject([...attempts, { error: null }]);
  });

  test('a dead-lettered purchase can be replayed', async () => {
    const { id } = await client.replayPurchase(purchaseOf('dead-user').id);
    expect(await client.waitForPurchase(id, { intervalMs: 100 })).toMatchObject({ status: 'validated' });
  });

  test('a token keeps its owner, and a purchase its id', async () => {
    await expect(paddle('stranger', 'txn_validated')).rejects.toMatchObject({
      code: 'purchase_belongs_to_another_user',
    });
    expect((await paddle('rejected-user', 'txn_invalid')).purchase.id).toBe(purchaseOf('rejected-user').id);
  });

  test('the stored levels of all four stores answer while both providers are down', async () => {
    for (const provider of ['adapty', 'botsi']) await control('POST', `${provider}/faults`, { status: 500 });
    for (const [user, level] of before.levels) expect(await levelOf(user)).toEqual({ ...level, active: true });
  });

  test.skipIf(isFirstRelease)(
    "temporary access, its event and the webhook's queue are kept, and its end is published",
    async () => {
      const publishedEvents = async () =>
        (await control('GET', 'access-events')).filter((each) => each.customer_user_id === 'guest');
      expect(await levelOf('guest')).toMatchObject({ active: true, store: 'gateway' });
      const published = [...(await control('GET', 'events')), ...(await control('GET', 'access-events'))];
      expect((await client.getStatus()).webhook.waiting).toBeGreaterThanOrEqual(published.length);

      for (const provider of ['adapty', 'botsi']) await control('DELETE', `${provider}/faults`);
      await control('POST', 'clock', { advance_seconds: 2 * 86_400 });
      expect((await publishedEvents()).map(({ levels }) => levels.length)).toEqual([1, 0]);
    },
  );
});
