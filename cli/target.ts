import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import * as z from 'zod/mini';
import { type ClientOptions, PurchaseGatewayClient } from '../client/client.ts';
import { GatewayClock } from '../client/gateway-clock.ts';
import { clientConfigFor, DEFAULT_DATA_DIR, findRunningGateway } from '../local/running-gateway.ts';
import type { Deployment } from './deployment.ts';
import { messageOf, UsageError } from './exit.ts';
import { warn } from './output.ts';

const text = z.optional(z.string());
const optionsSchema = z.object({
  url: text,
  key: text,
  keyName: text,
  reason: text,
  stack: text,
  region: text,
  dataDir: text,
  json: z._default(z.boolean(), false),
});

export type GlobalOptions = z.infer<typeof optionsSchema>;

export const globalOptions = (command: Command): GlobalOptions => optionsSchema.parse(command.optsWithGlobals());

/**
 * With `--stack` or `--data-dir` the environment is ignored, so that a forgotten variable cannot name another gateway.
 */
function chosen(flags: GlobalOptions): GlobalOptions {
  const { PURCHASE_GATEWAY_URL: url, PURCHASE_GATEWAY_KEY: key, PURCHASE_GATEWAY_STACK: stack } = process.env;
  if (flags.stack || flags.dataDir) return flags;
  return flags.url ? { ...flags, key: flags.key ?? key } : { ...flags, url, stack, key: flags.key ?? key };
}

/** Finds the stack or the local run, through which secrets can be read. Gives undefined when only a URL was given. */
export async function findDeployment(flags: GlobalOptions): Promise<Deployment | undefined> {
  const { url, stack, region, dataDir } = chosen(flags);
  if (url && !stack && !dataDir) return undefined;
  // The AWS SDK is slow to load, and not needed with a URL and a key.
  const { Deployment, stackOutputs, stackTemplate } = await import('./deployment.ts');
  if (stack) return new Deployment(await stackOutputs(stack, region), { region }, () => stackTemplate(stack, region));

  const folder = dataDir ?? DEFAULT_DATA_DIR;
  const running = findRunningGateway(folder);
  const readTemplate = () => readFile(join(folder, 'cdk.out', 'local.template.json'), 'utf8');
  if (running) return new Deployment(running.outputs, clientConfigFor(running.awsEndpoint), readTemplate);
  throw new UsageError(
    'No gateway is running here. Name one with --stack, or with --url and --key, or start one with "purchase-gateway dev".',
  );
}

/** The stack or the local run, for a command that reads or writes keys and so cannot work with only a URL. */
export async function deploymentFor(command: Command): Promise<Deployment> {
  const deployment = await findDeployment(globalOptions(command));
  if (!deployment)
    throw new UsageError('Keys live in Secrets Manager, so name the gateway with --stack, not by its URL.');
  return deployment;
}

export async function addressOf(flags: GlobalOptions, deployment?: Deployment): Promise<{ url: string; key: string }> {
  const given = chosen(flags);
  const found = deployment ?? (await findDeployment(flags));
  const url = given.url || found?.url;
  const keyName = (flags.keyName ?? process.env.PURCHASE_GATEWAY_KEY_NAME)?.trim();
  if (flags.keyName && (flags.key || !found))
    throw new UsageError('--key-name goes with --stack or a local run, in place of --key.');
  const key =
    (!flags.keyName && given.key) || (await (keyName ? found?.keyNamed(keyName) : found?.firstKey('operator')));
  if (!url || !key) throw new UsageError('Give the key with PURCHASE_GATEWAY_KEY or --key.');
  return { url, key };
}

export function clientFor(options: ClientOptions): PurchaseGatewayClient {
  try {
    return new PurchaseGatewayClient({ retries: 2, ...options });
  } catch (cause) {
    throw new UsageError(messageOf(cause), { cause });
  }
}

export const connect = async (flags: GlobalOptions, deployment?: Deployment): Promise<PurchaseGatewayClient> =>
  clientFor(await addressOf(flags, deployment));

export interface Connection {
  readonly client: PurchaseGatewayClient;
  /** Asks the gateway for its time. */
  readTime(): Promise<number>;
}

/** Connects for a command that takes a relative time, such as `--days 7`, which counts from the gateway's time. */
export async function connectWithClock(flags: GlobalOptions): Promise<Connection> {
  const clock = new GatewayClock();
  const client = clientFor({ ...(await addressOf(flags)), fetch: clock.fetch });
  return { client, readTime: () => clock.read(client) };
}

/**
 * The client for an action that goes in a user's history. Without `--reason`, a terminal gets a hint and never a
 * question, because a script that is started from a terminal would wait for the answer for ever.
 */
export function withReason(client: PurchaseGatewayClient, { reason, json }: GlobalOptions): PurchaseGatewayClient {
  if (reason === undefined && !json && process.stderr.isTTY)
    warn("Hint: --reason <text> records why you did this in the user's history.");
  return reason ? client.withReason(reason) : client;
}
