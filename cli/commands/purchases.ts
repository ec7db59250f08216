import { type Command, Option } from 'commander';
import { GatewayError, type Purchase, type PurchaseGatewayClient } from '../../client/client.ts';
import { parseInput } from '../../shared/contract/parse-input.ts';
import { UNVALIDATED_STATUSES } from '../../shared/contract/purchase.ts';
import { isToBeReplayed, type ReplayFilter, replaysRequest } from '../../shared/contract/purchase-filters.ts';
import { AdvisedError } from '../advice.ts';
import { id } from '../arguments.ts';
import { UsageError } from '../exit.ts';
import { wrap } from '../layout.ts';
import { printJson, say, startProgress, warn } from '../output.ts';
import { connect, connectWithClock, globalOptions, withReason } from '../target.ts';
import { printPurchaseList } from '../views/purchase-list.ts';
import { printPurchase } from '../views.ts';
import { addFilters, addListCommands, type Filters, toQuery } from './list-purchases.ts';

const DRY_RUN_ROWS = 50;

const AFTER_TRANSFER =
  "The token is now this user's. The former owner has it back if the provider rejects this purchase. Whether the former owner keeps access is decided by the provider's sharing setting, not by the gateway.";

interface ReplayOptions extends Filters {
  readonly status?: string;
  readonly includeDismissed?: boolean;
  readonly dryRun?: boolean;
}

const withPurchase =
  (method: 'getPurchase' | 'replayPurchase' | 'dismissPurchase' | 'transferPurchase', note?: string) =>
  async (purchaseId: string, _options: unknown, command: Command): Promise<void> => {
    const options = globalOptions(command);
    const reader = await connect(options);
    const client = method === 'getPurchase' ? reader : withReason(reader, options);
    const purchase = await client[method](purchaseId).catch((error) => {
      throw withAdvice(error, purchaseId);
    });
    if (options.json) return printJson(purchase);
    printPurchase(purchase);
    if (note) say('', ...wrap(note));
  };

/** Where the gateway refuses one command, points to the one that it would accept. */
function withAdvice(error: unknown, purchaseId: string): unknown {
  switch (error instanceof GatewayError && error.code) {
    case 'purchase_belongs_to_another_user':
      return new AdvisedError(error, { text: 'To see whose it is:', command: `purchases show ${purchaseId}` });
    case 'ownership_not_enforced':
      return new AdvisedError(error, { text: 'To replay it:', command: `purchases replay ${purchaseId}` });
    default:
      return error;
  }
}

async function* unvalidatedPurchases(
  client: PurchaseGatewayClient,
  status: ReplayFilter['status'],
): AsyncGenerator<Purchase> {
  yield* client.purchases({ status });
  yield* client.purchases({ revalidation: status });
}

async function findMatching(
  client: PurchaseGatewayClient,
  filter: ReplayFilter,
): Promise<{ matched: number; purchases: Purchase[] }> {
  const found = { matched: 0, purchases: [] as Purchase[] };
  for await (const purchase of unvalidatedPurchases(client, filter.status)) {
    if (isToBeReplayed(purchase, filter) && found.matched++ < DRY_RUN_ROWS) found.purchases.push(purchase);
  }
  return found;
}

async function replayMany(
  { status, includeDismissed, dryRun, ...filters }: ReplayOptions,
  command: Command,
): Promise<void> {
  const options = globalOptions(command);
  const connection = await connectWithClock(options);
  const { client } = connection;
  const query = await toQuery(filters, connection);
  const filter = parseInput(replaysRequest, { status, include_dismissed: includeDismissed, ...query });
  const { matched, purchases } = await findMatching(client, filter);

  if (dryRun) {
    if (options.json) return printJson({ matched, replayed: 0, purchases });
    if (matched > 0) printPurchaseList(purchases);
    return say(
      `${matched} would be replayed${matched > purchases.length ? `; the newest ${purchases.length} are shown` : ''}.`,
    );
  }
  const actor = matched > 0 ? withReason(client, options) : client;
  const progress = startProgress(matched, 'purchases');
  const replayed = await actor.replayPurchases(filter, progress.update).finally(progress.stop);
  if (options.json) return printJson({ matched, replayed });
  say(`Replayed ${replayed} of ${matched}.`);
  if (replayed < matched) say('The rest no longer needed it, or their token belongs to another user.');
}

function replay(purchaseId: string | undefined, options: ReplayOptions, command: Command): Promise<void> {
  if (purchaseId ? Object.keys(options).length > 0 : !options.status) {
    throw new UsageError('Give a purchase id alone, or --status with any of the other options.');
  }
  return purchaseId ? withPurchase('replayPurchase')(purchaseId, options, command) : replayMany(options, command);
}

async function reveal(purchaseId: string, _options: unknown, command: Command): Promise<void> {
  const options = globalOptions(command);
  const revealed = await withReason(await connect(options), options).revealToken(purchaseId);
  if (options.json) return printJson(revealed);
  say(revealed.token);
  if (revealed.original_transaction_id) warn(`Its original transaction is ${revealed.original_transaction_id}.`);
}

export function addPurchasesCommands(program: Command): void {
  const purchases = program
    .command('purchases')
    .description('list, find, show, reveal, replay, transfer or dismiss purchases');
  addListCommands(purchases);
  purchases
    .command('show')
    .description('show a purchase and its attempts')
    .argument('<id>', 'pur_...', id)
    .action(withPurchase('getPurchase'));
  purchases
    .command('reveal')
    .description("print a purchase's token, to look it up at the store")
    .argument('<id>', 'pur_...', id)
    .action(reveal);
  const replayCommand = purchases
    .command('replay')
    .description('try one purchase again, or all that match')
    .argument('[id]', 'pur_...', id)
    .addOption(
      new Option('--status <status>', 'all purchases and revalidations with this status').choices(UNVALIDATED_STATUSES),
    );
  addFilters(replayCommand)
    .option('--include-dismissed', 'also those that an operator has dismissed')
    .option('--dry-run', 'show what would be replayed')
    .action(replay);
  purchases
    .command('transfer')
    .description("give a purchase's token to its user, and replay the purchase")
    .argument('<id>', 'the purchase of the user who should have the token', id)
    .action(withPurchase('transferPurchase', AFTER_TRANSFER));
  purchases
    .command('dismiss')
    .description('give up on a pending or dead-lettered purchase or revalidation')
    .argument('<id>', 'pur_...', id)
    .action(withPurchase('dismissPurchase'));
}
