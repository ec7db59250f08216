import { HOUR, MINUTE } from '../../lib/time.ts';

/** For something that has been awaited since a moment: it is tried often at first, and then ever more seldom. */
export const nextTryAt = (since: number, now: number, longestGapMs = 6 * HOUR): number =>
  now + Math.min(Math.max((now - since) / 2, MINUTE), longestGapMs);
