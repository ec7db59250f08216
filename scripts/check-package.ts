// Installs both packages outside the checkout, the main one also from a git URL, and uses them as an adopter would.
// It needs the npm registry, and the git install sees only what is committed.

import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import * as z from 'zod';
import { PurchaseGatewayClient } from '../client/client.ts';
import clientPackageJson from '../client/package.json' with { type: 'json' };
import { packageRoot } from '../infra/paths.ts';
import packageJson from '../package.json' with { type: 'json' };
import { DAY } from '../shared/lib/time.ts';
import { manualExample, programIn } from './client-package/manual-example.ts';

const CLIENT = 'purchase-gateway-client';
const LARGEST_CLIENT_BYTES = 300_000;

const readySchema = z.object({ url: z.string(), backend_key: z.string() });
const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-package-'));
const env = {
  ...process.env,
  AWS_ACCESS_KEY_ID: 'dummy',
  AWS_SECRET_ACCESS_KEY: 'dummy',
  AWS_EC2_METADATA_DISABLED: 'true',
  // The CDK's CLI asks AWS whose credentials it has, and reports on its use. Neither call may leave this machine.
  AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  // In the environment, so that they also reach the install that npm runs inside its clone of the git URL.
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_loglevel: 'error',
};

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd, env })).stdout;
}

const binIn = (project: string, name: string): string => join(project, 'node_modules', '.bin', name);
const pinned = (tool: keyof typeof packageJson.devDependencies) => `${tool}@${packageJson.devDependencies[tool]}`;

type Ready = z.output<typeof readySchema>;

async function withLocalRun(project: string, bin: string, use: (ready: Ready) => Promise<void>): Promise<void> {
  const dev = spawn(process.execPath, [bin, 'dev', '--port', '0', '--json'], {
    cwd: project,
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(dev, 'exit');
  try {
    const [line] = await once(createInterface({ input: dev.stdout }), 'line', { signal: AbortSignal.timeout(60_000) });
    await use(readySchema.parse(JSON.parse(line)));
  } finally {
    dev.kill();
    await exited;
  }
}

async function runManualExample(project: string, { url, backend_key }: Ready): Promise<void> {
  const { stdout } = await promisify(execFile)(process.execPath, ['example.mts', 'grace', 'txn_02example'], {
    cwd: project,
    env: { ...env, URL: url, KEY: backend_key },
  });
  assert.equal(stdout, 'confirmed\n');
}

/** Gives the project's folder. */
async function check(name: string, ...installArgs: string[]): Promise<string> {
  const project = join(scratch, name);
  cpSync(join(packageRoot, 'test', 'consumer'), project, { recursive: true });
  writeFileSync(join(project, 'example.mts'), manualExample('purchase-gateway/client'));
  writeFileSync(join(project, 'gateway.test.mts'), programIn('testing.md'));
  const tools = [pinned('typescript'), pinned('@types/node')];
  await run(project, 'npm', 'install', ...installArgs, ...tools);

  await run(project, binIn(project, 'tsc'));
  await run(project, process.execPath, 'stack.cts');
  const bin = binIn(project, 'purchase-gateway');
  await withLocalRun(project, bin, async (ready) => {
    await runManualExample(project, ready);
    await run(project, process.execPath, 'backend.mts', ready.url, ready.backend_key);
    // The folder is named so that a PURCHASE_GATEWAY_URL or _STACK in the environment is ignored.
    assert.match(await run(project, bin, 'user', 'ada', '--data-dir', '.purchase-gateway'), /premium +yes/);
  });
  console.log(`From a ${name}: the types check, a stack synthesizes, and a purchase outlasts an outage.`);
  return project;
}

function bytesIn(folder: string): number {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .reduce((sum, { parentPath, name }) => sum + statSync(join(parentPath, name)).size, 0);
}

async function checkClient(): Promise<void> {
  const project = join(scratch, 'client');
  const modules = join(project, 'node_modules');
  mkdirSync(project);
  cpSync(join(packageRoot, 'test', 'consumer', 'package.json'), join(project, 'package.json'));
  await run(packageRoot, 'npm', 'pack', './client', '--pack-destination', project);
  await run(project, 'npm', 'install', `./${CLIENT}-${clientPackageJson.version}.tgz`);

  const installed = readdirSync(modules).filter((name) => !name.startsWith('.'));
  assert.deepEqual(installed, [CLIENT], 'The client must bring no other package.');
  const bytes = bytesIn(modules);
  assert.ok(bytes < LARGEST_CLIENT_BYTES, `The client takes ${bytes} bytes.`);

  // Only what a browser has, and no skipLibCheck: the client's types must need neither Node's nor zod's.
  writeFileSync(
    join(project, 'globals.d.ts'),
    'declare const process: { argv: string[]; env: Record<string, string> };',
  );
  writeFileSync(join(project, 'example.mts'), manualExample(CLIENT));
  const strictly = ['--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es2022,dom'];
  await run(project, binIn(packageRoot, 'tsc'), ...strictly, 'example.mts', 'globals.d.ts');

  await withLocalRun(project, join(packageRoot, 'cli', 'main.ts'), (ready) => runManualExample(project, ready));
  console.log(`The client alone: one package of ${Math.ceil(bytes / 1000)} KB. Its types check, and its example runs.`);
}

/** A stack's own template, without what differs between two synths of the same stack. */
function templateIn(outdir: string): unknown {
  const text = readFileSync(join(outdir, 'purchase-gateway-prod.template.json'), 'utf8');
  return JSON.parse(text.replace(/[\da-f]{64}/g, 'hash').replace(/"Analytics": ".*"/g, '"Analytics": ""'));
}

/** Follows docs/deploy.md from an empty folder, as far as it goes without AWS. */
async function checkWayToProduction(tarball: string): Promise<void> {
  const project = join(scratch, 'empty');
  const npx = (...args: string[]) => run(project, 'npx', '--no', '--', ...args);
  mkdirSync(project);
  await run(project, 'npm', 'install', '--prefix', project, tarball);
  const answers = ['--products', 'yearly=gold:366', '--bundle-id', 'com.example.shop', '--app-apple-id', '42'];
  const advice = await npx('purchase-gateway', 'init', '--stores', 'stripe,app_store', ...answers, '--yes');
  assert.match(advice, /npm install --save-dev aws-cdk\n/);
  await run(project, 'npm', 'install', '--save-dev', pinned('aws-cdk'));

  await withLocalRun(project, binIn(project, 'purchase-gateway'), async ({ url, backend_key: key }) => {
    const client = new PurchaseGatewayClient({ url, key });
    await client.createBotsiProfile({
      customerUserId: 'ada',
      country: 'US',
      device: 'iPhone',
      os: '19',
      platform: 'ios',
    });
    await client.validateApple({
      customerUserId: 'ada',
      productId: 'yearly',
      transactionId: '1',
      originalTransactionId: '1',
    });
    const { expires_at } = await client.checkAccess('ada', 'gold');
    assert.ok(Date.parse(expires_at ?? '') > Date.now() + 365 * DAY, "The local run must sell the file's product.");
    assert.match(await npx('purchase-gateway', 'connect', '--data-dir', '.purchase-gateway'), /webhooks\/app-store/);
  });

  // A clone's CDK app, given the same settings file, must make the same stack.
  const synth = ['cdk', 'synth', '-c', 'env=prod', '--quiet', '--no-notices', '--no-lookups'];
  await npx(...synth);
  await npx(...synth, '--app', `node "${join(packageRoot, 'infra', 'app.ts')}"`, '--output', 'clone.out');
  assert.deepEqual(templateIn(join(project, 'cdk.out')), templateIn(join(project, 'clone.out')));
  assert.match(readFileSync(join(project, 'cdk.out', 'manifest.json'), 'utf8'), /"terminationProtection": true/);
  console.log(
    "From an empty folder: init, a purchase on the local run, connect, and a prod stack that equals a clone's.",
  );
}

async function checkTarball(tarball: string): Promise<void> {
  const project = await check('tarball', tarball);
  assert.match(
    await run(project, process.execPath, '--test', '--test-reporter=tap', 'gateway.test.mts'),
    /^# pass 3$/m,
  );
  console.log("The manual's suite plays a checkout, an outage and a year against the installed package.");
}

await run(packageRoot, 'npm', 'pack', '--pack-destination', scratch);
const tarball = join(scratch, `${packageJson.name}-${packageJson.version}.tgz`);

// All finish before their folder is removed, even if one fails.
const results = await Promise.allSettled([
  checkClient(),
  checkTarball(tarball),
  checkWayToProduction(tarball),
  check('git URL', '--allow-git=root', `git+${pathToFileURL(packageRoot)}`),
]);
rmSync(scratch, { recursive: true });
for (const result of results) {
  if (result.status === 'fulfilled') continue;
  console.error(result.reason);
  process.exitCode = 1;
}
