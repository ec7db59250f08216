// Decides how a pending record is parked and resumed. A record is parked while its store is down or its provider has
// asked for a pause. It then has no queue message and makes no attempts of its own, which spares the provider thousands
// of useless calls. The store's probe timer (`workflows/purchases/probe-timer.ts`) takes care of it instead.
//
// For example, Paddle is down when the retry of Ada's purchase comes due. With the default settings, its remaining
// attempts would have lasted about three days, so it is parked with that deadline. If Paddle is back after an hour, the
// purchase is resumed with an attempt due at once. If Paddle is still down at the deadline, the purchase is
// dead-lettered.

import type { AttemptError } from '../../contract/purchase.ts';
import type { Settings } from '../../contract/settings.ts';
import type { RuleContext } from '../rule-context.ts';
import { isLeased, takeLease } from './lease.ts';
import { type PurchaseRecord, wasAttemptedSince } from './purchase-record.ts';
import { delayAfterAttempt, isOutOfAttempts, shortestDelayMs } from './retry-schedule.ts';
import { retryNow } from './state-machine.ts';

/** The random number with which `delayAfterAttempt` neither lengthens nor shortens a delay. */
const NO_JITTER = 0.5;

/** When the record's last attempt would begin if it went on by its retry schedule. */
function endOfSchedule(
  { budgetSpent, nextAttemptAt }: PurchaseRecord,
  { now, settings: { retry } }: RuleContext,
): number {
  let end = Math.max(nextAttemptAt ?? now, now);
  for (let attempt = budgetSpent + 1; attempt < retry.maxAttempts; attempt++)
    end += delayAfterAttempt(attempt, retry, NO_JITTER);
  return end;
}

/**
 * Parks a pending record, unless it is out of attempts or a call is in flight. Raising the generation retires its queue
 * message. Waiting uses no attempts, so the record gets a deadline instead (`giveUpAt`): the time at which they would
 * have run out. `reason` is shown as its last error, unless an attempt of its own has failed since it was opened.
 */
export function park(record: PurchaseRecord, reason: AttemptError, context: RuleContext): PurchaseRecord {
  if (record.status !== 'pending' || record.isParked || isOutOfAttempts(record) || isLeased(record, context.now))
    return record;
  const hasOwnError = record.lastError !== null && wasAttemptedSince(record, record.openedAt);
  return {
    ...record,
    isParked: true,
    delayedAt: context.now,
    giveUpAt: record.giveUpAt ?? endOfSchedule(record, context),
    // A record that is parked again after it was resumed and tried may itself be at fault. Its failures then stop
    // counting against the store, or a few bad tokens could have a working store flagged as down again and again.
    hasRelapsed: record.hasRelapsed || (record.releasedAt !== null && wasAttemptedSince(record, record.releasedAt)),
    generation: record.generation + 1,
    lastError: hasOwnError ? record.lastError : reason,
  };
}

/**
 * Resumes a parked record: its next attempt becomes due now, under a new queue message. That holds even for a record
 * that an earlier release has left parked with no attempts, which would otherwise stay parked for ever.
 */
export function unpark(record: PurchaseRecord, context: RuleContext): PurchaseRecord {
  const { now } = context;
  if (!record.isParked) return record;
  return { ...retryNow({ ...record, nextAttemptAt: now }, context), releasedAt: now, delayedAt: now };
}

/**
 * Ends the wait of a parked record that is past its deadline. The record is left pending with no attempts, and under a
 * new generation, so that a new queue message is sent and has it dead-lettered.
 */
export function giveUpWaiting(record: PurchaseRecord, { now }: RuleContext): PurchaseRecord {
  if (!record.isParked || (record.giveUpAt ?? now) > now) return record;
  return { ...record, nextAttemptAt: null, isParked: false, generation: record.generation + 1, updatedAt: now };
}

/**
 * Takes a parked record's lease for a probe. The record stays parked, and the probe uses none of its scheduled
 * attempts.
 */
export const beginProbe = (record: PurchaseRecord, leaseId: string, context: RuleContext): PurchaseRecord =>
  record.isParked ? takeLease(record, leaseId, context) : record;

/**
 * Gives a parked record a `nextAttemptAt` to show to API callers, which is never stored. The record will be tried when
 * its store recovers, and the next probe is the earliest that could show that. Probes are the shortest retry delay
 * apart.
 */
export function withExpectedAttempt(record: PurchaseRecord, now: number, retry: Settings['retry']): PurchaseRecord {
  return record.isParked ? { ...record, nextAttemptAt: now + shortestDelayMs(retry) } : record;
}
