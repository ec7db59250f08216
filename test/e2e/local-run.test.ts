import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Level } from 'level';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { serve } from '../../infra/local/http.ts';
import { startBotsi } from '../../infra/local/stand-ins/botsi/server.ts';
import { eventually } from '../support/eventually.ts';
import { runNode, SOURCE_CLI, startDev } from '../support/processes.ts';
import { validationFor } from '../support/requests.ts';

const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-test-'));
afterAll(() => rmSync(scratch, { recursive: true }));

function configFile(name, text) {
  writeFileSync(join(scratch, name), text);
  return join(scratch, name);
}

async function start(name, args = [], env = {}) {
  const run = await startDev(['--port', '0', '--data-dir', join(scratch, name), ...args], { env });
  onTestFinished(() => run.stop());
  return { ...run, client: new PurchaseGatewayClient({ url: run.ready.url, key: run.ready.operator_key }) };
}

test('after a kill, the next start has the same keys and resumes a purchase whose retry was far off', async () => {
  const first = await start('killed', [
    '--backend-key',
    'fixed-1',
    '--operator-key',
    'fixed-2',
    '--viewer-key',
    'fixed-3',
    '--webhook-secret',
    'fixed-4',
  ]);
  expect(Object.values(first.ready).slice(1)).toEqual(['fixed-1', 'fixed-2', 'fixed-3', 'fixed-4']);
  expect(Object.keys(first.ready)).toEqual(['url', 'backend_key', 'operator_key', 'viewer_key', 'webhook_secret']);
  expect(first.ready.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  await fetch(`${first.ready.url}/_local/adapty/faults`, {
    method: 'POST',
    body: '{"status": 500, "headers": {"Retry-After": "3600"}}',
  });
  const { status, purchase } = await first.client.validatePaddle({ customer_user_id: 'ada', paddle_token: 'txn_1' });
  expect(status).toBe(202);

  const second = await runNode([SOURCE_CLI, 'dev', '--port', '0', '--data-dir', join(scratch, 'killed')]);
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('another gateway is using it') });
  await first.stop('SIGKILL');
  // A kill between two of dynalite's writes can do this to a record.
  const table = new Level(join(scratch, 'killed', 'table'));
  const indexEntries = (await table.keys().all()).filter((key) => /~due\b/.test(key));
  expect(indexEntries).toHaveLength(1);
  await table.del(indexEntries[0]);
  await table.close();

  const next = await start('killed');
  expect(next.ready).toEqual({ ...first.ready, url: next.ready.url });
  expect((await next.client.waitForPurchase(purchase.id, { intervalMs: 100 })).status).toBe('validated');
  expect(await next.stop()).toEqual([0, null]);
});

test("the manual's receiver gets an event that was waiting at a kill, under the same signing secret", async () => {
  const down = await serve(async (_request, _body, response) => response.writeHead(503).end());
  onTestFinished(down.stop);
  const args = ['--config', configFile('webhook.json', JSON.stringify({ events: { url: down.url } }))];
  const secret = `whsec_${'A'.repeat(44)}`;
  const first = await start('webhook', [...args, '--signing-secret', secret]);
  await first.client.validatePaddle({ customer_user_id: 'ada', paddle_token: 'txn_1' });
  await fetch(`${first.ready.url}/_local/clock`, { method: 'POST', body: '{"advance_seconds": 7}' });
  expect((await first.client.getStatus()).webhook.waiting).toBe(2);
  await first.stop('SIGKILL');
  await down.stop();

  const [, example] = /```js\n(.*?)```/s.exec(readFileSync('docs/webhook.md', 'utf8'));
  const env = { SIGNING_SECRET: secret, PORT: new URL(down.url).port };
  const receiver = spawn(process.execPath, ['--input-type=module', '--eval', example], { env });
  onTestFinished(() => receiver.kill());
  let printed = '';
  receiver.stdout.on('data', (chunk) => {
    printed += chunk;
  });

  const next = await start('webhook', args);
  expect(next.ready.signing_secret).toBe(secret);
  await eventually(async () => printed && (await next.client.getStatus()).webhook.waiting === 0);
  expect(printed).toBe("ada has [ 'premium' ]\n");
});

test('an attempt that was in flight at a kill is made again without waiting out its lease', async () => {
  const args = ['--config', configFile('patient.json', '{"providerTimeoutSeconds": 25}')];
  const first = await start('leased', args);
  await fetch(`${first.ready.url}/_local/adapty/faults`, { method: 'POST', body: '{"mode": "hang"}' });
  const once = new PurchaseGatewayClient({ url: first.ready.url, key: first.ready.backend_key, retries: 0 });
  const sending = once.validatePaddle({ customer_user_id: 'ada', paddle_token: 'txn_1' }).catch(({ code }) => code);
  const { id, created_at } = await eventually(async () => (await first.client.listPurchases()).data[0]);
  await first.stop('SIGKILL');
  expect(await sending).toBe('unreachable');

  const { attempts } = await (await start('leased', args)).client.waitForPurchase(id, { intervalMs: 100 });
  const leaseEnd = Date.parse(created_at) + 27_000;
  expect(attempts).toMatchObject([{ error: null }]);
  expect(Date.parse(attempts[0].at)).toBeLessThan(leaseEnd);
});

test("with a baseUrl, the provider's key comes from the environment and stays off the disk; a disabled provider has no routes", async () => {
  const botsi = await startBotsi(scratch, Date);
  onTestFinished(botsi.stop);
  const config = configFile(
    'botsi.json',
    `\uFEFF${JSON.stringify({ adapty: { enabled: false }, botsi: { baseUrl: `${botsi.url}/` } })}`,
  );
  const { client } = await start('own-provider', ['--config', config], { BOTSI_SECRET_KEY: `${botsi.key}\n` });

  expect(await client.hasAccess('user-123', 'premium')).toBe(false);
  expect((await client.validateGoogle(validationFor('play_store', 'user-123', 'token').body)).status).toBe(200);
  expect(await client.hasAccess('user-123', 'premium')).toBe(true);
  await expect(client.getProfile('user-123')).rejects.toMatchObject({ status: 404, code: 'route_not_found' });
  const files = readdirSync(join(scratch, 'own-provider'), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  expect(files.filter(({ parentPath, name }) => readFileSync(join(parentPath, name)).includes(botsi.key))).toEqual([]);
});

test.each([
  ['{"retry": {"maxAttempt": 3}}', 'retry: Unrecognized key: "maxAttempt"'],
  ['{"retry": ', 'Cannot read the settings'],
])('the config %s stops the start with its cause', async (text, cause) => {
  const { code, stderr } = await runNode([
    SOURCE_CLI,
    'dev',
    '--port',
    '0',
    '--data-dir',
    join(scratch, 'bad'),
    '--config',
    configFile('bad.json', text),
  ]);
  expect(stderr).toContain(cause);
  expect(code).not.toBe(0);
});
