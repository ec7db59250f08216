import type { Command } from 'commander';
import pLimit from 'p-limit';
import { CALLERS } from '../../shared/contract/operations.ts';
import { SECOND } from '../../shared/lib/time.ts';
import { wholeNumber } from '../arguments.ts';
import type { Deployment } from '../deployment.ts';
import {
  ALLOW_THE_SECRET,
  CALLS_AT_ONCE,
  type Check,
  type Examined,
  type Finding,
  orError,
  SET_THE_KEY,
  skipped,
} from '../doctor/finding.ts';
import { checkGateway, checkKeys } from '../doctor/gateway-checks.ts';
import { checkLevels } from '../doctor/levels-check.ts';
import { checkProvider } from '../doctor/provider-check.ts';
import { checkPurchases, checkStores } from '../doctor/purchase-checks.ts';
import { checkRoutes } from '../doctor/route-checks.ts';
import { checkTraffic } from '../doctor/traffic-check.ts';
import { checkWebhook } from '../doctor/webhook-check.ts';
import { startWorkerChecks } from '../doctor/worker-checks.ts';
import { EXIT, UsageError } from '../exit.ts';
import { wrap } from '../layout.ts';
import { printJson, say, warn } from '../output.ts';
import { addressOf, clientFor, findDeployment, type GlobalOptions, globalOptions } from '../target.ts';

/** These run together once the gateway is known to answer, and are printed in this order. */
const CHECKS: Check[] = [
  (gateway) => checkProvider(gateway, 'adapty'),
  (gateway) => checkProvider(gateway, 'botsi'),
  checkPurchases,
  checkStores,
  checkWebhook,
  checkLevels,
  checkTraffic,
];

const MARGIN = ' '.repeat(8);
/** The sweep runs once a minute. */
const DEFAULT_WAIT_SECONDS = 90;

interface DoctorOptions {
  readonly deep?: boolean;
  readonly wait?: number;
}

async function examineDeeply(
  url: string,
  deployment: Deployment | undefined,
  examined: Examined | undefined,
  waitSeconds: number,
): Promise<Finding[]> {
  const deadline = Date.now() + waitSeconds * SECOND;
  if (process.stderr.isTTY) warn('This takes about a minute, until the sweep has run.');
  const awaitWorkers = examined && (await startWorkerChecks(examined));
  const routes = await checkRoutes(url, deployment?.parts);
  const workers = (await awaitWorkers?.(deadline)) ?? [
    skipped('background functions', 'the gateway must answer first'),
  ];
  // The AWS SDK is slow to load.
  const { checkAccount } = await import('../doctor/account-checks.ts');
  return [...routes, ...workers, ...(await checkAccount(deployment?.account ?? 'this needs --stack'))];
}

/**
 * Replaces the findings about functions that cannot read a provider's secret with one skipped check. It is used while a
 * provider's key is missing or wrong. No function can read a secret that is still empty, and those findings would send
 * the reader looking for a wrong IAM policy.
 */
function withoutUnreadableSecrets(findings: Finding[]): Finding[] {
  const others = findings.filter(({ fix }) => fix !== ALLOW_THE_SECRET);
  if (others.length === findings.length) return findings;
  return [...others, skipped("providers' secrets", 'store each key first, and then run this again')];
}

export async function examine(
  options: GlobalOptions,
  { deep, wait = DEFAULT_WAIT_SECONDS }: DoctorOptions,
): Promise<Finding[]> {
  const deployment = await findDeployment(options);
  const kinds = ([...CALLERS, 'signing'] as const).filter((kind) => deployment?.has(kind));
  const keys = deployment ? await Promise.all(kinds.map((kind) => checkKeys(deployment, kind))) : [];
  const hasKey = options.key || !keys.some(({ check, result }) => check === 'operator keys' && result === 'failed');
  if (!hasKey) return keys;

  const address = await addressOf(options, deployment);
  const limit = pLimit(CALLS_AT_ONCE);
  const client = clientFor({ ...address, fetch: (...request) => limit(() => fetch(...request)) });
  const gateway = await checkGateway(client);
  const examined =
    gateway.result === 'ok' ? { client, deployment, status: await orError(client.getStatus()) } : undefined;
  const findings = examined ? await Promise.all(CHECKS.map((check) => check(examined))) : [];
  const shallow = [...keys, gateway, ...findings.flatMap((finding) => finding ?? [])];
  if (!deep) return shallow;

  const deeper = await examineDeeply(address.url, deployment, examined, wait);
  const lacksKey = deployment !== undefined && shallow.some(({ fix }) => fix?.startsWith(SET_THE_KEY));
  return [...shallow, ...(lacksKey ? withoutUnreadableSecrets(deeper) : deeper)];
}

async function doctor(own: DoctorOptions, command: Command): Promise<void> {
  if (own.wait !== undefined && !own.deep) throw new UsageError('--wait goes with --deep.');
  const options = globalOptions(command);
  const findings = await examine(options, own);
  if (findings.some(({ result }) => result === 'failed')) process.exitCode = EXIT.failed;
  if (options.json) return printJson(findings);
  printFindings(findings);
}

export function printFindings(findings: readonly Finding[]): void {
  for (const { check, result, warning, detail, fix } of findings)
    say(
      ...wrap(`${check}: ${detail}`, (warning ? 'warning' : result).padEnd(MARGIN.length), MARGIN),
      ...(fix ? wrap(fix, MARGIN) : []),
    );
}

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check the gateway, its keys and its stores, and say how to fix them')
    .option('--deep', 'also prove every route, background function and alarm, with a made-up user')
    .option(
      '--wait <seconds>',
      `how long --deep waits for background functions (default: ${DEFAULT_WAIT_SECONDS})`,
      wholeNumber(1, 900),
    )
    .action(doctor);
}
