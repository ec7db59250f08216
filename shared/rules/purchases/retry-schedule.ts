import { LONGEST_DELAY_SECONDS, type Settings } from '../../contract/settings.ts';
import { MINUTE, SECOND, secondsUntil } from '../../lib/time.ts';
import type { PurchaseRecord } from './purchase-record.ts';
import { hasTransferToFinish } from './token-ownership.ts';

const JITTER = 0.2;
const OVERDUE_AFTER_MS = MINUTE;
const LONGEST_OVERDUE_AFTER_MS = 15 * MINUTE;

type RetryPolicy = Settings['retry'];

/** The wait between the starts of attempts `n` and `n + 1`. The last delay repeats. `random` is from 0 to 1. */
export function delayAfterAttempt(n: number, { delaysSeconds }: RetryPolicy, random: number): number {
  const seconds = delaysSeconds[Math.min(n, delaysSeconds.length) - 1] ?? 0;
  return Math.round(seconds * SECOND * (1 + JITTER * (2 * random - 1)));
}

/** No record stays pending for longer, unless it is reopened or the provider asks for longer waits. */
export const longestRetryingMs = ({ delaysSeconds, maxAttempts }: RetryPolicy): number =>
  maxAttempts * Math.max(...delaysSeconds) * SECOND * (1 + JITTER);

/** By then even a refused purchase has been rejected, so one that is still pending is overdue. */
export const longestOrdinaryWaitSeconds = ({ refusalWindowSeconds, delaysSeconds }: RetryPolicy): number =>
  refusalWindowSeconds + Math.ceil((1 + JITTER) * Math.max(...delaysSeconds)) + 180;

/** The moment that a `Retry-After` header names, in seconds or as a date. */
export function retryAfterTime(header: string | undefined, now: number): number | undefined {
  const time = /^\s*\d+(\.\d+)?\s*$/.test(header ?? '') ? now + Number(header) * SECOND : Date.parse(header ?? '');
  return Number.isNaN(time) ? undefined : Math.round(Math.min(time, now + LONGEST_DELAY_SECONDS * SECOND));
}

export const shortestDelayMs = ({ delaysSeconds }: RetryPolicy): number => Math.min(...delaysSeconds) * SECOND;

/** The record has used all its attempts, and is about to be dead-lettered. */
export const isOutOfAttempts = ({ status, nextAttemptAt }: PurchaseRecord): boolean =>
  status === 'pending' && nextAttemptAt === null;

/** How long a pending purchase's message should stay hidden. */
export function secondsUntilNextDelivery(record: PurchaseRecord, now: number, retry: RetryPolicy): number {
  // Most attempts end long before their lease does, so look in on one after the shortest delay.
  const attemptOver = Math.min(record.lease?.until ?? now, now + shortestDelayMs(retry));
  return secondsUntil(Math.max(record.nextAttemptAt ?? now, attemptOver), now);
}

/** When a pending purchase's message counts as missing. The wait doubles each time, or a busy queue would fill with duplicates. */
export function overdueAt(record: PurchaseRecord): number {
  const wait = Math.min(OVERDUE_AFTER_MS * 2 ** record.requeues, LONGEST_OVERDUE_AFTER_MS);
  return Math.max(record.nextAttemptAt ?? record.updatedAt, record.lease?.until ?? 0) + wait;
}

/** When `sweep` should look at a record, if ever. */
export function sweepAt(record: PurchaseRecord): number | undefined {
  if (record.isParked) return undefined;
  const times = record.outbox.map((event) => Date.parse(event.occurred_at) + OVERDUE_AFTER_MS);
  if (record.needsRevalidation || record.needsAccessSync || hasTransferToFinish(record))
    times.push(record.updatedAt + OVERDUE_AFTER_MS);
  if (record.status === 'pending') times.push(overdueAt(record));
  return times.length > 0 ? Math.min(...times) : undefined;
}
