import { providerOf } from '../../contract/stores.ts';
import type { RuleContext } from '../rule-context.ts';
import { isLeased } from './lease.ts';
import { wasDismissedSinceOpened } from './operator-action.ts';
import { isRefunded, type PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts } from './retry-schedule.ts';
import { OWNERSHIP_ERROR, reopen, retryNow } from './state-machine.ts';

// Decides when a purchase that the provider has refused is tried again although nobody has submitted it. That is its
// second chance, and it takes news that could change the provider's answer: the user's Botsi profile has been created,
// or the store has notified a payment.
//
// For example, Ada chooses to pay Google in cash. Botsi refuses her token, and after 15 minutes the purchase is
// rejected. Two hours later Google notifies that she has paid. The record becomes pending until Botsi gives one more
// verdict. Meanwhile it still counts as refused (`isRefused`), and if Botsi refuses it again, no second event is
// published.

/** Without a limit, every renewal of a token that Botsi will never accept would cause more calls. */
const MOST_SECOND_CHANCES = 3;

export interface News {
  readonly kind: 'profile_created' | 'payment';
  /** Tells one piece of news from another. A store can deliver the same notification twice. */
  readonly id: string;
}

/** Whether the news could change the provider's refusal of this record. */
export function isAffectedBy(record: PurchaseRecord, { kind, id }: News): boolean {
  const { store, status, attempts, firstRefusedAt, secondChance, lastError, secondChanceIds = [] } = record;
  // A pending record may have met call failures since its refusal, and its next refusal would still reject it.
  const refusalSoFar =
    firstRefusedAt === null ? undefined : attempts.findLast(({ error }) => error?.kind === 'refused')?.error;
  const refusal = status === 'pending' ? (secondChance?.refusal ?? refusalSoFar) : lastError;
  const wasRefusedByProvider = refusal?.kind === 'refused' && refusal.error_code !== OWNERSHIP_ERROR.error_code;
  if (record.kind !== 'validation' || status === 'dead_lettered' || !wasRefusedByProvider) return false;
  if (wasDismissedSinceOpened(record) || isRefunded(record) || secondChanceIds.includes(id)) return false;

  if (kind === 'profile_created') return providerOf(store) === 'botsi' && refusal.status === 404;
  // Apple's ids can be guessed. Someone could submit ids that do not exist yet, and wait for a customer to pay for one.
  return store !== 'app_store' || record.signed !== undefined;
}

/**
 * Has a refused record that is still pending tried at once. A call that is in flight began before the news, so its
 * refusal must not be the one that rejects the purchase. The time for which refusals are retried then starts again.
 */
function hurry(record: PurchaseRecord, context: RuleContext): PurchaseRecord {
  if (isLeased(record, context.now)) return { ...record, firstRefusedAt: context.now };
  return record.isParked || isOutOfAttempts(record) ? record : retryNow(record, context);
}

/** The record after the news. One that the news does not affect, or that has had all its chances, stays as it is. */
export function applyNews(record: PurchaseRecord, news: News, context: RuleContext): PurchaseRecord {
  const { status, lastError: refusal, secondChanceIds = [], firstRefusedAt } = record;
  if (!isAffectedBy(record, news)) return record;

  // An import that is paid only now is no past purchase, and its buyer must be credited.
  const isImported = news.kind === 'payment' ? undefined : record.isImported;
  if (status === 'pending') return hurry({ ...record, isImported }, context);
  if (status !== 'rejected' || !refusal || secondChanceIds.length >= MOST_SECOND_CHANCES) return record;

  return {
    ...reopen(record, context.now),
    secondChance: { refusal },
    secondChanceIds: [...secondChanceIds, news.id],
    // The time for retrying refusals is over already, so the next refusal rejects the purchase again.
    firstRefusedAt,
    isImported,
  };
}
