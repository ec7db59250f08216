import { type Command, Option } from 'commander';
import type { ListQuery, Purchase } from '../../client/client.ts';
import { searchHint } from '../../client/search-words.ts';
import { STATUSES, UNVALIDATED_STATUSES } from '../../shared/contract/purchase.ts';
import { STORES, type Store } from '../../shared/contract/stores.ts';
import { toIso } from '../../shared/lib/time.ts';
import { id, type Since, sinceDate, wholeNumber } from '../arguments.ts';
import { UsageError } from '../exit.ts';
import { wrap } from '../layout.ts';
import { printJson, say, warn } from '../output.ts';
import { readTokenFromStdin } from '../prompts.ts';
import { type Connection, connect, connectWithClock, type GlobalOptions, globalOptions } from '../target.ts';
import { printPurchaseCsv, printPurchaseList } from '../views/purchase-list.ts';
import { describeOwner } from '../views/wording.ts';

const WHICH_TOKEN =
  'It must be the one that your backend sends. For Paddle, try both the transaction (txn_…) and the subscription (sub_…). To look a customer up by their user id, run: purchase-gateway user <id>';
const MORE = 'There are more: raise --limit to see them.';

/** The filters that `list` and `replay` share. */
export interface Filters {
  readonly store?: Store;
  readonly errorCode?: string;
  readonly since?: Since;
}

interface ListOptions extends Filters {
  readonly status?: Purchase['status'];
  readonly revalidation?: ListQuery['revalidation'];
  readonly user?: string;
  readonly delayed?: boolean;
  readonly limit: number;
  readonly csv?: boolean;
}

export const addFilters = (command: Command): Command =>
  command
    .addOption(new Option('--store <store>', 'only from this store').choices(STORES))
    .option('--error-code <code>', 'only with this last error code')
    .option('--since <date>', 'only those updated since this date (UTC), or a time ago such as 1h', sinceDate);

export const toQuery = async (
  { store, errorCode, since }: Filters,
  { readTime }: Connection,
): Promise<Pick<ListQuery, 'store' | 'error_code' | 'updated_since'>> => ({
  store,
  error_code: errorCode,
  updated_since: typeof since === 'object' ? toIso((await readTime()) - since.agoMs) : since,
});

function optionsOfList(command: Command): GlobalOptions {
  const options = globalOptions(command);
  if (options.json && command.opts().csv) throw new UsageError('Give --csv or --json, not both.');
  return options;
}

async function list(flags: ListOptions, command: Command): Promise<void> {
  const { status, revalidation, user, delayed, limit, csv } = flags;
  const options = optionsOfList(command);
  const connection = await connectWithClock(options);
  const matching = connection.client.purchases({
    status,
    revalidation,
    customer_user_id: user,
    delayed,
    ...(await toQuery(flags, connection)),
  });
  if (csv && command.getOptionValueSource('limit') === 'default') return printPurchaseCsv(matching);

  const found: Purchase[] = [];
  for await (const purchase of matching) if (found.push(purchase) > limit) break;
  const shown = found.slice(0, limit);
  if (options.json) return printJson(shown);
  if (csv) await printPurchaseCsv(shown);
  else if (shown.length === 0) say('No purchases match.');
  else printPurchaseList(shown);
  if (found.length > limit) (csv ? warn : say)(MORE);
}

async function find(typed: string | undefined, { csv }: { csv?: boolean }, command: Command): Promise<void> {
  const options = optionsOfList(command);
  const client = await connect(options);
  const token = typed === undefined || typed === '-' ? await readTokenFromStdin() : typed;
  const found = await client.searchPurchases(token);
  if (options.json) return printJson(found);
  if (csv) return printPurchaseCsv(found);
  if (found.length === 0)
    return say(...wrap(`No purchase is known by this token. ${searchHint(token) ?? WHICH_TOKEN}`));
  printPurchaseList(found);
  const owners = new Set(found.flatMap(({ owner }) => (owner ? [describeOwner(owner)] : [])));
  for (const owner of owners) say('', ...wrap(owner));
}

export function addListCommands(purchases: Command): void {
  const listCommand = purchases
    .command('list')
    .description('list purchases, newest first')
    .addOption(new Option('--status <status>', 'only this status').choices(STATUSES))
    .addOption(
      new Option('--revalidation <status>', 'only those whose revalidation has this status').choices(
        UNVALIDATED_STATUSES,
      ),
    )
    .option('--user <id>', "only this user's", id)
    .option('--delayed', 'only those that failed an attempt, or waited for an outage or a pause');
  addFilters(listCommand)
    .option('--limit <n>', 'at most this many', wholeNumber(1, 100_000), 50)
    .option('--csv', 'print CSV: all that match, unless you give --limit')
    .action(list);
  purchases
    .command('find')
    .description("find the purchases that were sent with a store's token")
    .argument('[token]', 'leave it out to give it on stdin, which keeps it out of your history', id)
    .option('--csv', 'print CSV')
    .action(find);
}
