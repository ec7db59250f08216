// Decides when a pending purchase is tried again, and when the sweep should take its queue message to be lost.
//
// For example, with the default settings the delays between attempts are 5, 15, 30, 60, 120 and 300 s, and from then on
// 600 s, so the 450 attempts last about three days. If an attempt was due at 12:00 and has not begun by 12:01, the
// sweep replaces the purchase's message.

import { LONGEST_DELAY_SECONDS, type Settings } from '../../contract/settings.ts';
import { DAY, MINUTE, SECOND, secondsUntil } from '../../lib/time.ts';
import { type PurchaseRecord, unpublishedEventsOf } from './purchase-record.ts';
import { hasTransferToFinish } from './token-ownership.ts';

/**
 * Each delay is up to 20% longer or shorter at random, so that purchases that failed together do not retry together.
 */
const JITTER = 0.2;
/** How late a record's work may be before the sweep steps in. */
const OVERDUE_AFTER_MS = MINUTE;
const LONGEST_OVERDUE_AFTER_MS = 15 * MINUTE;

type RetryPolicy = Settings['retry'];

/**
 * The milliseconds between the starts of attempts `n` and `n + 1`, counted from 1. The last of the configured delays
 * repeats. `random` is from 0 to 1, and sets the jitter.
 */
export function delayAfterAttempt(n: number, { delaysSeconds }: RetryPolicy, random: number): number {
  const seconds = delaysSeconds[Math.min(n, delaysSeconds.length) - 1] ?? 0;
  return Math.round(seconds * SECOND * (1 + JITTER * (2 * random - 1)));
}

/** The longest that a record can stay pending, unless it is reopened or the provider asks for longer waits. */
export const longestRetryingMs = ({ delaysSeconds, maxAttempts }: RetryPolicy): number =>
  maxAttempts * Math.max(...delaysSeconds) * SECOND * (1 + JITTER);

/** The longest that a record is kept after a submission, unless it is dead-lettered or changed again. */
export const longestRecordLifeMs = ({ retry, retentionDays }: Settings): number =>
  longestRetryingMs(retry) + retentionDays * DAY;

/**
 * The age at which a pending purchase counts as overdue, for the alarms. By then even a refused purchase has been
 * rejected: the time for which refusals are retried has passed, as have one more delay and a margin of three minutes.
 */
export const longestOrdinaryWaitSeconds = ({ refusalWindowSeconds, delaysSeconds }: RetryPolicy): number =>
  refusalWindowSeconds + Math.ceil((1 + JITTER) * Math.max(...delaysSeconds)) + 180;

/**
 * Reads a `Retry-After` header, which holds either seconds or a date, and returns the time that it names, at most six
 * hours from now. Returns undefined if the header is missing or unreadable.
 */
export function retryAfterTime(header: string | undefined, now: number): number | undefined {
  const time = /^\s*\d+(\.\d+)?\s*$/.test(header ?? '') ? now + Number(header) * SECOND : Date.parse(header ?? '');
  return Number.isNaN(time) ? undefined : Math.round(Math.min(time, now + LONGEST_DELAY_SECONDS * SECOND));
}

export const shortestDelayMs = ({ delaysSeconds }: RetryPolicy): number => Math.min(...delaysSeconds) * SECOND;

/**
 * Whether a pending record has no attempt left to schedule. It will be dead-lettered, unless a call in flight settles
 * it.
 */
export const isOutOfAttempts = ({ status, nextAttemptAt }: PurchaseRecord): boolean =>
  status === 'pending' && nextAttemptAt === null;

/**
 * How long a pending purchase's queue message should stay hidden: until its next attempt is due and the lease is free.
 */
export function secondsUntilNextDelivery(record: PurchaseRecord, now: number, retry: RetryPolicy): number {
  // Most attempts end long before their lease does, so the message waits for a lease no longer than the shortest delay.
  const attemptOver = Math.min(record.lease?.until ?? now, now + shortestDelayMs(retry));
  return secondsUntil(Math.max(record.nextAttemptAt ?? now, attemptOver), now);
}

/**
 * When a pending purchase's message counts as lost: a minute after it could have begun its attempt. That wait doubles
 * with each replacement in a row, up to 15 minutes. Otherwise a queue that is merely slow would fill with duplicates.
 */
export function overdueAt(record: PurchaseRecord): number {
  const wait = Math.min(OVERDUE_AFTER_MS * 2 ** record.requeues, LONGEST_OVERDUE_AFTER_MS);
  return Math.max(record.nextAttemptAt ?? record.updatedAt, record.lease?.until ?? 0) + wait;
}

/**
 * When the sweep should pick a record up: as soon as its next attempt, an unpublished event or other follow-up work is
 * overdue. Returns undefined if it has no work left, or is parked and so left to its store's probe timer.
 */
export function sweepAt(record: PurchaseRecord): number | undefined {
  if (record.isParked) return undefined;
  const times = unpublishedEventsOf(record).map((event) => Date.parse(event.occurred_at) + OVERDUE_AFTER_MS);
  if (record.needsRevalidation || record.needsAccessSync || hasTransferToFinish(record))
    times.push(record.updatedAt + OVERDUE_AFTER_MS);
  if (record.status === 'pending') times.push(overdueAt(record));
  return times.length > 0 ? Math.min(...times) : undefined;
}
