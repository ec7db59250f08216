// Decides when a failed webhook delivery is tried again, and when it is given up and moved to the dead-letter queue.
// Deliveries use the same `retry` settings as purchases.
//
// For example, with the default settings, the backend answers an event's first post with 500, so the next comes about 5
// s later. Had the backend also sent `Retry-After: 120`, the wait would be 120 s. After 450 failed posts, which take
// about three days, the event is dead-lettered.

import { DAY, MINUTE, secondsUntil } from '../../lib/time.ts';
import { delayAfterAttempt, retryAfterTime } from '../purchases/retry-schedule.ts';
import type { RuleContext } from '../rule-context.ts';
import type { OutgoingEvent } from './signed-headers.ts';

/** An event whose delivery still fails this long after it was queued raises an alarm. */
export const LATE_AFTER_MS = 15 * MINUTE;
/**
 * An event is dead-lettered after this long, whatever the `retry` settings say. Otherwise SQS, which keeps a message
 * for 14 days at most, would delete it and tell nobody.
 */
const LONGEST_RETRYING_MS = 10 * DAY;

/** One attempt to deliver an event. */
export interface Delivery {
  readonly event: OutgoingEvent;
  /** Which attempt this is, counted from 1. */
  readonly attempt: number;
  readonly queuedAt: number;
}

/**
 * The seconds until a failed delivery is tried again, or undefined if it is to be dead-lettered. `retryAfter` is the
 * endpoint's `Retry-After` header, which can lengthen the wait but never shorten it.
 */
export function secondsUntilNextAttempt(
  { attempt, queuedAt }: Delivery,
  retryAfter: string | undefined,
  { now, random, settings: { retry } }: RuleContext,
): number | undefined {
  if (attempt >= retry.maxAttempts || now - queuedAt >= LONGEST_RETRYING_MS) return undefined;
  const scheduled = now + delayAfterAttempt(attempt, retry, random);
  return secondsUntil(Math.max(scheduled, retryAfterTime(retryAfter, now) ?? 0), now);
}
