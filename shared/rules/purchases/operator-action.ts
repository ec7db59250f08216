import type { Action } from '../../contract/purchase.ts';
import { toIso } from '../../lib/time.ts';
import { fixProduct } from './kept-requests.ts';
import { isUndecided, type Moment, type PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts } from './retry-schedule.ts';
import { reopen, retryNow, settle } from './state-machine.ts';

const LATEST_ACTIONS_KEPT = 20;

/** `by` is the name of the operator's key. */
export function noteAction(record: PurchaseRecord, action: Action['action'], by: string, now: number): PurchaseRecord {
  return { ...record, actions: [...record.actions, { action, by, at: toIso(now) }].slice(-LATEST_ACTIONS_KEPT) };
}

/** An operator asks for another try, and so vouches for the request. A record with no attempts left gets a new set. */
export function replay(found: PurchaseRecord, moment: Moment): PurchaseRecord {
  const record = found.kind === 'revalidation' ? fixProduct(found, found.request) : found;
  return record.status === 'pending' && !isOutOfAttempts(record)
    ? retryNow(record, moment)
    : reopen(record, moment.now);
}

export const wasReplayedSinceSent = ({ actions, sentAt = 0 }: PurchaseRecord): boolean =>
  actions.some(({ action, at }) => action === 'replayed' && Date.parse(at) >= sentAt);

export function dismiss(record: PurchaseRecord, by: string, { now }: Moment): PurchaseRecord {
  return isUndecided(record) ? settle(noteAction(record, 'dismissed', by, now), 'rejected', now) : record;
}
