// While its store is down, a pending record is parked: it has no queue message and makes no attempts of its own.

import type { AttemptError } from '../../contract/purchase.ts';
import type { Settings } from '../../contract/settings.ts';
import type { RuleContext } from '../rule-context.ts';
import { isLeased, takeLease } from './lease.ts';
import { type PurchaseRecord, wasAttemptedSince } from './purchase-record.ts';
import { delayAfterAttempt, isOutOfAttempts, shortestDelayMs } from './retry-schedule.ts';
import { retryNow } from './state-machine.ts';

/** When the record's last attempt would begin if it went on by its schedule. */
function endOfSchedule(
  { budgetSpent, nextAttemptAt }: PurchaseRecord,
  { now, settings: { retry } }: RuleContext,
): number {
  let end = Math.max(nextAttemptAt ?? now, now);
  for (let attempt = budgetSpent + 1; attempt < retry.maxAttempts; attempt++)
    end += delayAfterAttempt(attempt, retry, 0.5);
  return end;
}

/** Waiting costs no attempts, so the record is given a deadline: the moment at which they would have run out. */
export function park(record: PurchaseRecord, reason: AttemptError, context: RuleContext): PurchaseRecord {
  if (record.status !== 'pending' || record.isParked || isOutOfAttempts(record) || isLeased(record, context.now))
    return record;
  const hasOwnError = record.lastError !== null && wasAttemptedSince(record, record.openedAt);
  return {
    ...record,
    isParked: true,
    delayedAt: context.now,
    giveUpAt: record.giveUpAt ?? endOfSchedule(record, context),
    hasRelapsed: record.hasRelapsed || (record.releasedAt !== null && wasAttemptedSince(record, record.releasedAt)),
    generation: record.generation + 1,
    lastError: hasOwnError ? record.lastError : reason,
  };
}

export const unpark = (record: PurchaseRecord, context: RuleContext): PurchaseRecord =>
  record.isParked ? { ...retryNow(record, context), releasedAt: context.now, delayedAt: context.now } : record;

/** Leaves a parked record that is past its deadline with no attempts, under a message that will dead-letter it. */
export function giveUpWaiting(record: PurchaseRecord, { now }: RuleContext): PurchaseRecord {
  if (!record.isParked || (record.giveUpAt ?? now) > now) return record;
  return { ...record, nextAttemptAt: null, isParked: false, generation: record.generation + 1, updatedAt: now };
}

/** Takes a parked record's lease for one call that finds out whether its store is back. It stays parked. */
export const beginProbe = (record: PurchaseRecord, leaseId: string, context: RuleContext): PurchaseRecord =>
  record.isParked ? takeLease(record, leaseId, context) : record;

/** A parked record goes when its store recovers, which the next probe may show. */
export function withExpectedAttempt(record: PurchaseRecord, now: number, retry: Settings['retry']): PurchaseRecord {
  return record.isParked ? { ...record, nextAttemptAt: now + shortestDelayMs(retry) } : record;
}
