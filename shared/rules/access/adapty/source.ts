import { MINUTE, SECOND } from '../../../lib/time.ts';
import type { Level } from '../level.ts';
import { type AccessQuery, maxAgeMs, startOf } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import { changedSinceSnapshot, type Source } from '../source.ts';
import { longestFallbackMs } from '../stale-limits.ts';
import type { AdaptyState } from './state.ts';
import { adaptyStatuses } from './status.ts';

/** How long Adapty is given to apply a write that it has accepted, or may have. */
export const WRITE_LAG_MS = 2 * MINUTE;

const stateOf = ({ adapty }: Snapshot, { settings }: AccessQuery): AdaptyState | undefined =>
  settings.adapty.enabled ? adapty : undefined;

const isOutdated = ({ adapty, outdatedAt }: Snapshot): boolean =>
  outdatedAt !== undefined && outdatedAt >= (adapty?.asOf ?? 0);

/** Undefined once a profile has been read since. */
const expectedChangeOf = ({ adapty, changeExpectedBy = 0 }: Snapshot): number | undefined =>
  changeExpectedBy > (adapty?.asOf ?? 0) ? changeExpectedBy : undefined;

/** The profile is young enough for this caller, and nothing has happened to the user since it was read. */
function isFresh(snapshot: Snapshot, { asOf }: AdaptyState, query: AccessQuery): boolean {
  const { now, maxAgeSeconds, settings } = query;
  if (isOutdated(snapshot) || now >= (expectedChangeOf(snapshot) ?? Number.POSITIVE_INFINITY)) return false;
  if (maxAgeSeconds === undefined) return now - asOf < settings.access.freshSeconds * SECOND;
  return now - asOf < maxAgeMs(query) && (snapshot.lastSubmittedAt ?? 0) <= asOf;
}

/** Adapty may know more than the clock does: the level may have been renewed, or its grace period may have ended. */
function outdatedLevelsIn(state: AdaptyState, query: AccessQuery): Level[] {
  const hasPassed = (time: number | null) => time !== null && time > state.asOf && time <= query.now;
  const whenRead = adaptyStatuses(state, { ...query, now: state.asOf });
  return adaptyStatuses(state, query)
    .filter(
      ({ level, reason }, index) =>
        reason === 'assumed_renewal' ||
        whenRead[index]?.reason === 'assumed_renewal' ||
        (reason !== 'lifetime' && hasPassed(level.expiresAt)) ||
        hasPassed(startOf(level)),
    )
    .map(({ level }) => level);
}

export const adaptySource: Source = {
  provider: 'adapty',

  report(snapshot, query, failureReason) {
    const state = stateOf(snapshot, query);
    const age = query.now - (state?.asOf ?? Number.NEGATIVE_INFINITY);
    if (failureReason && age >= longestFallbackMs(query.settings))
      return { statuses: [], unknownReasons: [], isTooOld: true };
    const unknownReasons = failureReason && isOutdated(snapshot) ? [changedSinceSnapshot(failureReason)] : [];
    return { statuses: adaptyStatuses(state, query, failureReason), unknownReasons, asOf: state?.asOf };
  },

  // A Paddle or Stripe request names no product, so it could be for any level.
  mayGive: () => true,

  freshness(snapshot, query) {
    const state = stateOf(snapshot, query);
    if (!state || !isFresh(snapshot, state, query)) return { needsRefresh: query.settings.adapty.enabled };
    const expectsChange = expectedChangeOf(snapshot) !== undefined;
    return { needsRefresh: false, outdatedLevels: outdatedLevelsIn(state, query), expectsChange };
  },

  syncTimes: (snapshot) => [expectedChangeOf(snapshot) ?? 0],

  // A write that was sent before an erasure must not bring the user back.
  isEmpty: ({ adapty, changeExpectedBy = 0, erasedAt = 0 }) => !adapty && changeExpectedBy <= erasedAt + WRITE_LAG_MS,
};
