// Installs both packages outside the checkout, the main one also from a git URL, and uses them as an adopter would.
// It needs the npm registry, and the git install sees only what is committed.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import * as z from 'zod';
import clientPackageJson from '../client/package.json' with { type: 'json' };
import { packageRoot } from '../infra/paths.ts';
import packageJson from '../package.json' with { type: 'json' };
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

async function checkTarball(): Promise<void> {
  await run(packageRoot, 'npm', 'pack', '--pack-destination', scratch);
  const project = await check('tarball', join(scratch, `${packageJson.name}-${packageJson.version}.tgz`));
  assert.match(
    await run(project, process.execPath, '--test', '--test-reporter=tap', 'gateway.test.mts'),
    /^# pass 3$/m,
  );
  console.log("The manual's suite plays a checkout, an outage and a year against the installed package.");
}

// All finish before their folder is removed, even if one fails.
const results = await Promise.allSettled([
  checkClient(),
  checkTarball(),
  check('git URL', '--allow-git=root', `git+${pathToFileURL(packageRoot)}`),
]);
rmSync(scratch, { recursive: true });
for (const result of results) {
  if (result.status === 'fulfilled') continue;
  console.error(result.reason);
  process.exitCode = 1;
}
