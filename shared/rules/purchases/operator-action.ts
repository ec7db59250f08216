import type { Action } from '../../contract/purchase.ts';
import { toIso } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import { fixProduct } from './kept-requests.ts';
import { isUndecided, type PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts } from './retry-schedule.ts';
import { reopen, retryNow, settle } from './state-machine.ts';

const LATEST_ACTIONS_KEPT = 20;

/** `by` is the name of the operator's key. */
export function recordOperatorAction(
  record: PurchaseRecord,
  action: Action['action'],
  by: string,
  now: number,
): PurchaseRecord {
  return { ...record, actions: [...record.actions, { action, by, at: toIso(now) }].slice(-LATEST_ACTIONS_KEPT) };
}

/** An operator asks for another try, and so vouches for the request. A record with no attempts left gets a new set. */
export function replay(found: PurchaseRecord, context: RuleContext): PurchaseRecord {
  const record = found.kind === 'revalidation' ? fixProduct(found, found.request) : found;
  return record.status === 'pending' && !isOutOfAttempts(record)
    ? retryNow(record, context)
    : reopen(record, context.now);
}

export const wasReplayedSinceSubmission = ({ actions, submittedAt = 0 }: PurchaseRecord): boolean =>
  actions.some(({ action, at }) => action === 'replayed' && Date.parse(at) >= submittedAt);

export function dismiss(record: PurchaseRecord, by: string, { now }: RuleContext): PurchaseRecord {
  return isUndecided(record) ? settle(recordOperatorAction(record, 'dismissed', by, now), 'rejected', now) : record;
}
