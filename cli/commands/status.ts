import type { Command } from 'commander';
import type { GatewayStatus } from '../../client/client.ts';
import { outageAdvice } from '../../client/outage-words.ts';
import { describeOutage, providerNameOf } from '../../shared/contract/store-names.ts';
import { adviceLines } from '../advice.ts';
import { table, wrap } from '../layout.ts';
import { printJson, say, shortTime } from '../output.ts';
import { connect, globalOptions } from '../target.ts';
import { describeCount, describeDeliveries, describeError, describePause } from '../views/wording.ts';

function storeLines({ stores }: GatewayStatus): string[] {
  const rows = stores.map(({ store, state, since, last_error }) => [
    store,
    providerNameOf(store),
    state === 'down' ? 'failing' : 'ok',
    shortTime(since),
    last_error && describeError(last_error),
  ]);
  const down = stores.filter(({ state }) => state === 'down');
  const outage = `${describeOutage(down.map(({ store }) => store))}. ${outageAdvice(down)}`;
  return [
    'Stores',
    ...table(['Store', 'Provider', 'State', 'Since', 'Last error'], rows),
    ...(down.length > 0 ? wrap(outage, '  ') : []),
  ];
}

function trafficLines({ stores, notifications }: GatewayStatus): string[] {
  if (!notifications) return [];
  const row = (what: string, at: string | null = null): string[] => [what, shortTime(at) ?? 'not yet'];
  const rows = [
    ...stores.map(({ store, last_validated_at }) => row(`${store} purchase validated`, last_validated_at)),
    ...notifications.flatMap(({ from, last_heard_at, last_version_1_at }) => [
      row(`${from} notification`, last_heard_at),
      ...(last_version_1_at ? [row(`${from} notification of version 1, refused`, last_version_1_at)] : []),
    ]),
  ];
  return ['Traffic', ...table(['What', 'Last seen'], rows)];
}

const pauseLines = ({ pauses }: GatewayStatus): string[] =>
  pauses ? ['Pauses that a provider asked for', ...pauses.map((pause) => `  ${describePause(pause)}`)] : [];

function purchaseLines({ purchases: { pending, dead_lettered, oldest_pending_at } }: GatewayStatus): string[] {
  const replay = {
    text: 'Dead-lettered purchases have run out of attempts. To try them again:',
    command: 'purchases replay --status dead_lettered',
  };
  return [
    'Purchases and revalidations',
    `  ${describeCount(pending)} pending${oldest_pending_at ? `, the oldest since ${shortTime(oldest_pending_at)}` : ''}`,
    `  ${describeCount(dead_lettered)} dead-lettered`,
    ...(dead_lettered > 0 ? adviceLines(replay, '  ') : []),
  ];
}

function webhookLines({ webhook }: GatewayStatus): string[] {
  if (!webhook) return [];
  const replay = { text: 'To send the dead-lettered ones again:', command: 'events replay' };
  return [
    'Webhook',
    ...wrap(describeDeliveries(webhook), '  '),
    `  ${webhook.waiting} waiting`,
    `  ${webhook.dead_lettered} dead-lettered`,
    ...(webhook.dead_lettered > 0 ? adviceLines(replay, '  ') : []),
  ];
}

/** Each gives the lines of one part of the output, or none. */
const SECTIONS = [storeLines, pauseLines, purchaseLines, webhookLines, trafficLines];

async function showStatus(_options: unknown, command: Command): Promise<void> {
  const options = globalOptions(command);
  const status = await (await connect(options)).getStatus();
  if (options.json) return printJson(status);
  const sections = SECTIONS.map((linesOf) => linesOf(status)).filter((lines) => lines.length > 0);
  say(...sections.flatMap((lines) => ['', ...lines]).slice(1));
}

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description("show whether a provider is failing a store's purchases, and what is waiting")
    .action(showStatus);
}
