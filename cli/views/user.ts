import type { Access, AccessList, AnyHistoryEntry, Purchase, TemporaryAccess } from '../../client/client.ts';
import { searchHint } from '../../client/search-words.ts';
import { explainUnknown } from '../../client/unknown-words.ts';
import { describeEntry, describeLoss, describeRenewal } from '../../client/words.ts';
import { newestFirst } from '../../shared/contract/history.ts';
import { latestSubmission } from '../../shared/contract/purchase.ts';
import { type Advice, adviceLines, commandFor } from '../advice.ts';
import { fill, table, wrap } from '../layout.ts';
import { say, shortTime } from '../output.ts';
import { printPurchase } from '../views.ts';

/** What `user` finds out, which is also what it prints as JSON. */
export interface UserReport {
  readonly customer_user_id: string;
  /** Null when access is unknown, and `access_error` then says why. */
  readonly access: AccessList | null;
  readonly access_error: string | null;
  readonly temporary_access: TemporaryAccess[];
  readonly purchases: Purchase[];
  /** Newest first. Changes of renewal are listed apart, because scripts for earlier releases do not know their type. */
  readonly history: AnyHistoryEntry[];
  readonly renewal_history: AnyHistoryEntry[];
  readonly has_earlier_history: boolean;
}

function unknownLines(user: string, message: string): string[] {
  const cause = message.replace(/^access is unknown: /, '');
  const { happening, advice } = explainUnknown(cause);
  return [...wrap(`For ${user}, access is unknown. ${happening} ${advice}`), ...wrap(`Detail: ${cause}`, '  ')];
}

function accessLines({ customer_user_id: user, access, access_error }: UserReport): string[] {
  if (!access) return unknownLines(user, access_error ?? '');
  const asOf = `as of ${shortTime(access.as_of)}`;
  const staleness = access.stale ? ['(this may be out of date, so check again later)'] : [];
  if (access.levels.length === 0) return fill([user, 'has no access levels,', `${asOf}.`, ...staleness]);
  const rows = access.levels.map((level) => [
    level.access_level_id,
    level.active ? 'yes' : 'no',
    level.provisional ? 'provisional' : level.reason,
    shortTime(level.expires_at),
    level.store,
    level.environment,
  ]);
  return [
    ...fill(['Access of', `${user},`, asOf, ...staleness]),
    ...table(['Level', 'Active', 'Status', 'Expires', 'Store', 'Environment'], rows),
  ];
}

const temporaryLines = ({ access_level_id, expires_at, given_by, given_at }: TemporaryAccess): string[] =>
  fill(
    [
      'Temporary',
      access_level_id,
      `until ${shortTime(expires_at)},`,
      `given by ${given_by}`,
      `at ${shortTime(given_at)}`,
    ],
    '  ',
    '     ',
  );

const provisionalLines = ({ access_level_id, expires_at }: Access): string[] =>
  wrap(
    `${access_level_id} is provisional until ${shortTime(expires_at)}: the provider has yet to confirm the purchase. If it does, their access goes on by itself. If it is still failing by then, give temporary access.`,
    '  ',
  );

const formatTime = (time: string): string => shortTime(time) ?? '';

/** The product of a level, and whether it renews or why it ended. */
function renewalLines(level: Access, history: readonly AnyHistoryEntry[]): string[] {
  const product = level.product_id ? [`Product ${level.product_id}`] : [];
  const facts = [...product, ...describeRenewal(level, history, formatTime)].map((fact) => `${fact}.`);
  const text = [...facts, describeLoss(level, history) ?? ''].join(' ').trim();
  return text ? wrap(`${level.access_level_id}: ${text}`, '  ') : [];
}

function historyLines(history: readonly AnyHistoryEntry[], hasEarlier: boolean): string[] {
  if (history.length === 0) return [];
  const lines = history.flatMap((entry) => {
    const sentence = `${describeEntry(entry, formatTime)}.`;
    const reason = entry.reason ? ` Reason: ${entry.reason}` : '';
    return fill([`${shortTime(entry.at)} `, ...(sentence + reason).split(' ')], '  ', '      ');
  });
  return ['', `History, newest first${hasEarlier ? ` (the latest ${history.length})` : ''}`, ...lines];
}

/** What to do for a user who has no active level, beyond what each of their purchases suggests. */
function remedies({ customer_user_id: user, access, purchases }: UserReport): Advice[] {
  if (access?.levels.some(({ active }) => active)) return [];
  const found: Advice[] = [];
  if (purchases.length === 0)
    found.push({
      text: `${searchHint(user) ?? 'Check the id. If it is right, the purchase may have been sent for another account.'} To search by the store's token:`,
      command: 'purchases find',
    });
  if (!access)
    found.push({
      text: 'To let the user in meanwhile, even while Adapty or Botsi is failing:',
      command: commandFor('grant', user, undefined, '--temporary --days 3'),
    });
  else if (
    access.levels.length === 0 &&
    purchases.some((purchase) => latestSubmission(purchase).status === 'validated')
  )
    found.push({
      text: "A purchase is validated and gives no level. It may have lapsed, been refunded or moved to another user, or its product may have no level in the provider's dashboard or in botsi.products. Look at the history above, and then at the payment in the store.",
    });
  return found;
}

export function printUser(report: UserReport): void {
  const levels = report.access?.levels ?? [];
  const history = [...report.history, ...report.renewal_history].sort(newestFirst);
  say(
    ...accessLines(report),
    ...levels.flatMap((level) => renewalLines(level, history)),
    ...levels.filter(({ provisional }) => provisional).flatMap(provisionalLines),
    ...report.temporary_access.flatMap(temporaryLines),
    ...historyLines(history, report.has_earlier_history),
  );
  if (report.purchases.length === 0) say('', 'The gateway holds no purchase for this user.');
  for (const purchase of report.purchases) {
    say('');
    printPurchase(purchase);
  }
  for (const advice of remedies(report)) say('', ...adviceLines(advice));
}
