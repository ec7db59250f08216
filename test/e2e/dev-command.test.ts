import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startBotsi } from '../../local/simulated/botsi/server.ts';
import { runCli } from '../support/cli.ts';
import { configFile, scratch, start } from '../support/dev-command.ts';
import { validationFor } from '../support/requests.ts';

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
  const { code, stderr } = await runCli([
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

test('--use-products sells and renews what the setting says, and the CLI follows the moved clock', async () => {
  const products = { 'pro.yearly': { accessLevel: 'premium', days: 366 } };
  const config = configFile('products.json', JSON.stringify({ botsi: { products } }));
  const { client, ready } = await start('products', ['--config', config, '--use-products']);
  const cli = (...args) => runCli([...args, '--url', ready.url, '--key', ready.operator_key]);
  const json = async (...args) => JSON.parse((await cli(...args, '--json')).stdout);
  const daysUntil = ({ expires_at }) => Math.round((Date.parse(expires_at) - Date.now()) / 86_400_000);

  await client.validateGoogle({ ...validationFor('play_store', 'user-123', 'token').body, productId: 'pro.yearly' });
  expect.soft(daysUntil(await client.checkAccess('user-123', 'premium'))).toBe(366);
  await fetch(`${ready.url}/_local/clock`, { method: 'POST', body: JSON.stringify({ advance_seconds: 400 * 86_400 }) });
  expect.soft(daysUntil(await client.checkAccess('user-123', 'premium'))).toBe(732);
  expect(daysUntil(await json('grant', 'ada', 'premium', '--days', '7'))).toBe(407);
});
