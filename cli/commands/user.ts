import type { Command } from 'commander';
import {
  type AnyHistoryEntry,
  GatewayError,
  type HistoryPage,
  type Purchase,
  type PurchaseGatewayClient,
} from '../../client/client.ts';
import { isUndecided } from '../../client/words.ts';
import { latestSubmission } from '../../shared/contract/purchase.ts';
import { AdvisedError } from '../advice.ts';
import { id } from '../arguments.ts';
import { EXIT, UsageError, unlessRouteIsMissing } from '../exit.ts';
import { wrap } from '../layout.ts';
import { printJson, say, warn } from '../output.ts';
import { confirm } from '../prompts.ts';
import { connect, type GlobalOptions, globalOptions } from '../target.ts';
import { printUser, type UserReport } from '../views/user.ts';
import { counted } from '../views/wording.ts';

interface UserOptions {
  readonly erase?: boolean;
  readonly yes?: boolean;
  readonly force?: boolean;
}

async function purchasesOf(client: PurchaseGatewayClient, userId: string): Promise<Purchase[]> {
  const purchases: Purchase[] = [];
  for await (const purchase of client.purchases({ customer_user_id: userId })) purchases.push(purchase);
  return purchases;
}

/** A gateway of release 0.3.0 refuses `include`, and has no entries about renewal to include. */
function historyOf(client: PurchaseGatewayClient, userId: string): Promise<HistoryPage<AnyHistoryEntry>> {
  return client.getHistory(userId, { include: 'renewal', limit: 100 }).catch((error) => {
    if (error instanceof GatewayError && error.status === 400) return client.getHistory(userId, { limit: 100 });
    throw error;
  });
}

async function showUser(userId: string, options: GlobalOptions): Promise<void> {
  const client = await connect(options);
  const [purchases, temporary, history, access] = await Promise.all([
    purchasesOf(client, userId),
    unlessRouteIsMissing(client.listTemporaryAccess(userId)),
    unlessRouteIsMissing(historyOf(client, userId)),
    // When access is unknown, the purchases matter most, so that must not end the command.
    client.listAccess(userId, { noCache: true }).catch((error) => {
      if (error instanceof GatewayError && error.code === 'access_unknown') return error;
      throw error;
    }),
  ]);
  const isUnknown = access instanceof GatewayError;
  if (isUnknown) process.exitCode = EXIT.unavailable;

  const entries = history?.data ?? [];
  const report: UserReport = {
    customer_user_id: userId,
    access: isUnknown ? null : access,
    access_error: isUnknown ? access.message : null,
    temporary_access: temporary ?? [],
    purchases,
    history: entries.filter(({ type }) => type !== 'renewal_changed'),
    renewal_history: entries.filter(({ type }) => type === 'renewal_changed'),
    has_earlier_history: Boolean(history?.next_cursor),
  };
  (options.json ? printJson : printUser)(report);
}

/** Says what would be lost, and throws unless the operator agrees. */
async function askToErase(client: PurchaseGatewayClient, userId: string, force: boolean): Promise<void> {
  const purchases = await purchasesOf(client, userId);
  const undecided = purchases.find(isUndecided);
  if (undecided && !force)
    throw new AdvisedError(new Error(`${undecided.id} is ${latestSubmission(undecided).status}`), {
      text: 'The customer may have paid for it. Replay or dismiss it first, or add --force to erase it too.',
    });
  const loss = `This erases all that the gateway holds on ${userId}, including ${counted(purchases.length, 'purchase')}${undecided ? ', of which the provider has not confirmed all' : ''}. It cannot be undone.`;
  warn(wrap(loss).join('\n'));
  if (!(await confirm('Erase?'))) throw new Error('Nothing was erased.');
}

async function eraseUser(userId: string, { yes, force = false }: UserOptions, options: GlobalOptions): Promise<void> {
  const client = await connect(options);
  if (!yes) await askToErase(client, userId, force);
  await client.eraseUser(userId, { force }).catch((error) => {
    const isUndecidedPurchase = error instanceof GatewayError && error.code === 'purchase_undecided';
    throw isUndecidedPurchase ? new AdvisedError(error, { text: 'To erase that purchase too, add --force.' }) : error;
  });
  if (options.json) return printJson({ customer_user_id: userId, erased: true });
  say(...wrap(`Erased ${userId} from the gateway. Adapty and Botsi keep their own data.`));
}

function user(userId: string, flags: UserOptions, command: Command): Promise<void> {
  if (flags.erase) return eraseUser(userId, flags, globalOptions(command));
  if (flags.yes || flags.force) throw new UsageError('--yes and --force go with --erase.');
  return showUser(userId, globalOptions(command));
}

export function addUserCommand(program: Command): void {
  program
    .command('user')
    .description("show a user's access, purchases and history, or erase the user")
    .argument('<id>', 'your user id', id)
    .option('--erase', 'erase all that the gateway holds on the user, after asking')
    .option('--yes', 'do not ask, for scripts')
    .option('--force', 'erase even a pending or dead-lettered purchase')
    .action(user);
}
