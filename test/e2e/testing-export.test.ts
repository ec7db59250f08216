// `purchase-gateway/testing`. scripts/check-package.ts runs the manual's suite against the installed package.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { startLocalGateway } from '../../local/testing/testing.ts';

const SIGNING_SECRET = `whsec_${'A'.repeat(44)}`;
const newFolder = () => mkdtempSync(join(inject('scratch'), 'testing-'));

async function start(options) {
  const gateway = await startLocalGateway(options);
  onTestFinished(gateway.stop);
  return gateway;
}

test("with the settings' own products, the simulated Adapty sells and grants the settings' levels", async () => {
  const gateway = await start({ useProducts: true, config: { accessLevels: ['gold', 'vip_plus'] } });
  const client = new PurchaseGatewayClient({ url: gateway.url, key: gateway.keys.operator });
  const levelsOf = async (user) => (await client.listAccess(user)).levels.map(({ access_level_id }) => access_level_id);

  await client.validateStripe({ customer_user_id: 'ada', stripe_token: 'sub_1' });
  await gateway.adapty.atStore({ event: 'buy', token: 'sub_2', product_id: 'vip_plus_yearly' });
  await client.validateStripe({ customer_user_id: 'bob', stripe_token: 'sub_2' });
  expect([await levelsOf('ada'), await levelsOf('bob')]).toEqual([['gold'], ['vip_plus']]);

  await client.grantAccess('bob', { access_level_id: 'gold' });
  await expect(client.grantAccess('bob', { access_level_id: 'premium' })).rejects.toMatchObject({ status: 400 });
});

test('it takes fixed keys, has a method for every control route, and keeps its clock with its data', async () => {
  const keys = { backend: 'backend-key', operator: 'operator-key', viewer: 'viewer-key', webhook: 'webhook-key' };
  const logged = [];
  const options = { dataDir: newFolder(), useProducts: true, config: { events: { url: 'http://127.0.0.1:1' } } };
  const gateway = await start({ ...options, keys, signingSecret: SIGNING_SECRET, onLog: (name) => logged.push(name) });
  expect(gateway).toMatchObject({ keys, signingSecret: SIGNING_SECRET, consoleUrl: `${gateway.url}/console` });
  const client = new PurchaseGatewayClient({ url: gateway.url, key: 'backend-key' });

  await gateway.reset();
  await gateway.adapty.addFault({ status: 500 });
  expect((await client.validatePaddle({ customer_user_id: 'ada', paddle_token: 'sub_1' })).status).toBe(202);
  await gateway.adapty.clearFaults();
  await gateway.advanceClock({ seconds: 10 });
  expect(await gateway.adapty.ledger()).toEqual([{ store: 'paddle', user: 'ada', token: 'sub_1' }]);
  expect(await gateway.adapty.atStore({ event: 'refund', token: 'sub_1' })).toMatchObject({ state: 'refunded' });
  expect(await gateway.adapty.sendWebhook({ customer_user_id: 'ada', event_type: 'any' })).toEqual({ status: 200 });
  expect(await gateway.botsi.storePurchases()).toEqual([]);
  await expect(gateway.botsi.atStore({ event: 'refund', token: 'sub_1' })).rejects.toThrow('does not know this token');
  await expect(gateway.advanceClock({ months: 1 })).rejects.toThrow('Unrecognized key: "months"');

  const later = await gateway.advanceClock({ hours: 0.25, minutes: 5 });
  expect(later.getTime()).toBeCloseTo(Date.now() + 1_210_000, -5);
  expect((await gateway.events()).map(({ type }) => type)).toEqual(['purchase.validated']);
  expect((await gateway.accessEvents()).map(({ levels }) => levels[0].active)).toEqual([true, false]);
  expect(logged).toContain('validate-paddle');
  await gateway.stop();

  const again = await start(options);
  expect([again.keys, again.signingSecret, (await again.now()) > later]).toEqual([keys, SIGNING_SECRET, true]);
});

test.each([
  [{ settings: {} }, 'Unrecognized key: "settings"'],
  [{ config: { retry: { maxAttempt: 3 } } }, 'retry: Unrecognized key: "maxAttempt"'],
  [{ keys: { backend: 'same', operator: 'same' } }, 'The keys must all differ'],
])('the options %j stop the start with their cause', async (options, cause) => {
  await expect(start(options)).rejects.toThrow(cause);
});

test('takes a settings file, sells its products, and lets `config` override it', async () => {
  const configFile = join(newFolder(), 'gateway.config.json');
  const botsi = { products: { yearly: { accessLevel: 'gold', days: 366 } } };
  writeFileSync(configFile, JSON.stringify({ botsi, alarmEmail: 'on-call@example.com' }));
  const gateway = await startLocalGateway({ configFile, config: { console: { enabled: false } } });
  onTestFinished(gateway.stop);

  const sold = await gateway.botsi.atStore({ event: 'buy', token: '1', product_id: 'yearly' });
  expect([gateway.consoleUrl, Math.round((Date.parse(sold.expires_at) - Date.now()) / 86_400_000)]).toEqual([
    null,
    366,
  ]);
});
