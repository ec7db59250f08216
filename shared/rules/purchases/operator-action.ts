// Decides what an operator's replay or dismissal does to a purchase's record. `workflows/purchases/operator-actions.ts`
// stores the result.
//
// For example, an operator whose key is named `dana` replays a dead-lettered purchase. It becomes pending with a full
// set of attempts, the first of them due now, and its `actions` say that `dana` replayed it. Had she dismissed it
// instead, it would have been rejected.

import type { Action } from '../../contract/purchase.ts';
import { toIso } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import { pinProduct } from './kept-requests.ts';
import { isUndecided, type PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts } from './retry-schedule.ts';
import { reopen, retryNow, settle } from './state-machine.ts';

const LATEST_ACTIONS_KEPT = 20;

/** Adds an action to the record's list of what operators have done. `by` is the name of the operator's key. */
export function recordOperatorAction(
  record: PurchaseRecord,
  action: Action['action'],
  by: string,
  now: number,
): PurchaseRecord {
  return { ...record, actions: [...record.actions, { action, by, at: toIso(now) }].slice(-LATEST_ACTIONS_KEPT) };
}

/**
 * Makes a purchase's next attempt due now. A pending record keeps the attempts that it has left, and one that is
 * settled, out of attempts or having a second chance is reopened with a full set.
 *
 * Replaying a revalidation also pins an App Store purchase to the product in its latest request (`pinProduct`). A
 * submission alone cannot change that product, so this is how an operator approves a correction.
 */
export function replay(found: PurchaseRecord, context: RuleContext): PurchaseRecord {
  const record = found.kind === 'revalidation' ? pinProduct(found, found.request) : found;
  return record.status === 'pending' && !record.secondChance && !isOutOfAttempts(record)
    ? retryNow(record, context)
    : reopen(record, context.now);
}

/**
 * Whether an operator has replayed the purchase since it was last submitted, and so has approved its latest request.
 */
export const wasReplayedSinceSubmission = ({ actions, submittedAt = 0 }: PurchaseRecord): boolean =>
  actions.some(({ action, at }) => action === 'replayed' && Date.parse(at) >= submittedAt);

/** Whether an operator has dismissed the purchase, and it has not been submitted or replayed since. */
export const wasDismissedSinceOpened = ({ status, actions, openedAt }: PurchaseRecord): boolean =>
  status === 'rejected' && actions.some(({ action, at }) => action === 'dismissed' && Date.parse(at) >= openedAt);

/** Rejects an undecided purchase on an operator's behalf. Any other record is returned unchanged. */
export function dismiss(record: PurchaseRecord, by: string, { now }: RuleContext): PurchaseRecord {
  return isUndecided(record) ? settle(recordOperatorAction(record, 'dismissed', by, now), 'rejected', now) : record;
}
