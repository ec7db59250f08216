// What survives when a process is killed or interrupted.
import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import { Level } from 'level';
import { expect, onTestFinished, test } from 'vitest';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { sendJson, serve } from '../../local/http.ts';
import { configFile, scratch, start } from '../support/dev-command.ts';
import { eventually } from '../support/eventually.ts';
import { CLI, runNode } from '../support/processes.ts';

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

  const second = await runNode([CLI, 'dev', '--port', '0', '--data-dir', join(scratch, 'killed')]);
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

  const [, example] = /```js\n(.*?)```/s.exec(readFileSync('docs/events.md', 'utf8'));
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

test.each([
  ['stops it', 'await gateway.stop();'],
  ['is killed', "process.kill(process.pid, 'SIGKILL');"],
])('when a program that uses the testing export %s, no process and no folder is left', async (_, ending) => {
  const TMPDIR = mkdtempSync(join(scratch, 'program-'));
  const input = `import { startLocalGateway } from './local/testing/testing.ts';
    const gateway = await startLocalGateway();
    await gateway.advanceClock({ days: 1 });
    console.log(gateway.url);
    ${ending}`;
  // The gateway's process shares the program's stderr, so this waits for the end of both.
  const { stdout, stderr } = await runNode(['--input-type=module', '-'], { input, env: { TMPDIR } });
  expect([stdout, stderr, readdirSync(TMPDIR)]).toEqual([expect.stringMatching(/^http/), '', []]);
  await expect(fetch(stdout.trim())).rejects.toThrow();
});

test('Ctrl-C ends the wait of an import, and the summary and the report are still written', async () => {
  const { client } = await start('interrupted');
  const { purchase } = await client.validatePaddle({ customer_user_id: 'ada', paddle_token: 'txn_1' });
  const pending = { ...purchase, status: 'pending' };
  let isSent = false;
  const server = await serve(({ method }, _body, response) => {
    if (isSent && !child.killed) child.kill('SIGINT');
    isSent ||= method === 'POST';
    sendJson(response, 200, method === 'POST' ? { data: null, purchase: pending } : { data: pending });
  });
  onTestFinished(server.stop);
  const report = join(scratch, 'report.csv');
  const args = [CLI, 'import', '/dev/stdin', '--wait', '--report', report, '--url', server.url, '--key', 'k'];
  const child = spawn(process.execPath, args, { env: {} });
  child.stdin.end('store,user,token\npaddle,ada,txn_1');

  expect(await text(child.stdout)).toContain('1 still pending');
  expect(parse(readFileSync(report), { columns: true })).toMatchObject([{ outcome: 'pending' }]);
});
