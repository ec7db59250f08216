// `purchase-gateway init`, as a script runs it. `npm run check:package` deploys from what it writes.
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { propsFromFile } from '../../infra/environment-props.ts';
import { runCli } from '../support/cli.ts';

async function init(args, files = {}) {
  const cwd = mkdtempSync(join(inject('scratch'), 'init-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const result = await runCli(['init', ...args], { cwd });
  const read = (name) => readFileSync(join(cwd, name), 'utf8');
  const propsOf = (environment) => propsFromFile(environment, join(cwd, 'gateway.config.json'));
  return { ...result, read, propsOf, names: readdirSync(cwd).sort() };
}

test('writes the answers, with refunds on and the addresses only in prod', async () => {
  const { code, propsOf } = await init([
    ...['--stores', ' Stripe, App Store;google-play', '--bundle-id', 'com.example.app ', '--app-apple-id', 'id123'],
    ...['--products', 'monthly = premium:31:7, forever=pro:Lifetime, coins=consumable,', '--sharing', 'Transfer'],
    ...['--webhook-url', 'https://example.com/events', '--alarm-email', 'on-call@example.com'],
  ]);
  const products = {
    monthly: { accessLevel: 'premium', days: 31, trialDays: 7 },
    forever: { accessLevel: 'pro', lifetime: true },
    coins: { accessLevel: null },
  };
  expect([code, propsOf('prod')]).toEqual([
    0,
    {
      stageName: 'prod',
      logRetention: 90,
      accessLevels: ['premium', 'pro'],
      botsi: { sharing: 'transfer', products },
      appStore: { bundleId: 'com.example.app', appAppleId: 123 },
      events: { refunds: true, url: 'https://example.com/events' },
      alarmEmail: 'on-call@example.com',
    },
  ]);
  expect(propsOf('dev').events).toEqual({ refunds: true });
});

test.each([
  ['paddle', { botsi: { enabled: false } }, 'alarmEmail'],
  ['play_store', { adapty: { enabled: false } }, 'botsi.products'],
  ['stripe,app_store', { accessLevels: ['premium'] }, 'appStore.bundleId'],
])('with only --stores %s, writes %j and says that %s is left to fill in', async (stores, props, missing) => {
  const { stdout, propsOf } = await init(['--stores', stores, '--yes']);
  expect(propsOf('prod')).toMatchObject(props);
  expect(stdout).toContain(missing);
});

test.each([
  ['coins=consumable', [], true],
  ['coins=consumable', ['--webhook-url', 'http://127.0.0.1:3000/events'], true],
  ['coins=consumable', ['--webhook-url', 'https://example.com/events'], false],
  ['monthly=premium:31', [], false],
])("for %s with %j, says that production's events.url is missing: %s", async (products, flags, isMissing) => {
  const { stdout } = await init(['--stores', 'play_store', '--products', products, ...flags]);
  expect(stdout.includes('environments.prod.events.url')).toBe(isMissing);
});

test("outside a clone, writes a cdk.json with the clone's feature flags, and names the packages to add", async () => {
  const { read, stdout } = await init(['--stores', 'stripe']);
  expect(JSON.parse(read('cdk.json')).context).toEqual(JSON.parse(readFileSync('cdk.json', 'utf8')).context);
  expect(stdout).toContain('npm install --save-dev aws-cdk aws-cdk-lib constructs');
});

test('overwrites nothing', async () => {
  const own = { 'cdk.json': 'mine', '.gitignore': 'mine' };
  const first = await init(['--stores', 'stripe'], own);
  expect([first.code, first.read('cdk.json'), first.read('.gitignore')]).toEqual([0, 'mine', 'mine']);

  const second = await init(['--stores', 'stripe'], { 'gateway.config.json': '{}' });
  expect([second.code, second.names, second.read('gateway.config.json')]).toEqual([1, ['gateway.config.json'], '{}']);
});

test('adds only the other files to a settings file that was copied from a clone', async () => {
  const { code, names, read } = await init([], { 'gateway.config.json': '{}' });
  expect([code, names, read('gateway.config.json')]).toEqual([
    0,
    ['.gitignore', 'cdk.json', 'gateway.config.json'],
    '{}',
  ]);
});

test.each([
  [[], 'Say which stores'],
  [['--stores', 'amazon'], '"amazon" is no store'],
  [['--stores', 'ios', '--products', 'monthly=premium'], 'is no product'],
  [['--stores', 'ios', '--products', 'a=premium:lifetime:7'], 'is no product'],
  [['--stores', 'ios', '--products', 'a=premuim:30', '--levels', 'premium'], 'not among your levels'],
  [['--stores', 'ios', '--bundle-id', 'com.example.app'], 'Give both'],
  [['--stores', 'stripe', '--sharing', 'share'], 'are for app_store and play_store'],
  [['--stores', 'stripe', '--webhook-url', 'example.com/events'], 'must be an https:// URL'],
  [['--stores', 'stripe', '--alarm-email', 'on-call'], 'must be an e-mail address'],
])('with %j and no terminal, writes nothing and says why', async (args, message) => {
  expect(await init(args)).toMatchObject({ code: 2, names: [], stderr: expect.stringContaining(message) });
});
