import { DAY, MINUTE, secondsUntil } from '../../lib/time.ts';
import { delayAfterAttempt, retryAfterTime } from '../purchases/retry-schedule.ts';
import type { RuleContext } from '../rule-context.ts';
import type { OutgoingEvent } from './signed-headers.ts';

/** An event that still fails after this long raises an alarm. */
export const LATE_AFTER_MS = 15 * MINUTE;
/** SQS deletes a message after 14 days and tells nobody, so an event is dead-lettered well before, whatever `retry` says. */
const LONGEST_RETRYING_MS = 10 * DAY;

/** One attempt to deliver an event. */
export interface Delivery {
  readonly event: OutgoingEvent;
  /** From 1. */
  readonly attempt: number;
  readonly queuedAt: number;
}

/** Seconds until a failed delivery is tried again, or undefined when it is to be dead-lettered. */
export function secondsUntilNextAttempt(
  { attempt, queuedAt }: Delivery,
  retryAfter: string | undefined,
  { now, random, settings: { retry } }: RuleContext,
): number | undefined {
  if (attempt >= retry.maxAttempts || now - queuedAt >= LONGEST_RETRYING_MS) return undefined;
  const scheduled = now + delayAfterAttempt(attempt, retry, random);
  return secondsUntil(Math.max(scheduled, retryAfterTime(retryAfter, now) ?? 0), now);
}
