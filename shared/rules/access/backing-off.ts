// Decides when to try again while the gateway waits for something, such as a renewal that a provider has yet to show.
// Each gap is half of the time waited so far, so a short delay is noticed soon and a long one costs few calls.
//
// Example: after waiting 10 minutes, the next try is 5 minutes later. After 2 hours it is 1 hour later, and from 12
// hours on it is 6 hours later.

import { HOUR, MINUTE } from '../../lib/time.ts';

/** The longest gap between two tries, unless the caller has a reason for another. */
export const LONGEST_GAP_MS = 6 * HOUR;

/** The time of the next try, for a wait that began at `since`. The gap is from a minute to `longestGapMs`. */
export const nextTryAt = (since: number, now: number, longestGapMs = LONGEST_GAP_MS): number =>
  now + Math.min(Math.max((now - since) / 2, MINUTE), longestGapMs);
