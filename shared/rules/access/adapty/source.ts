// Adapty as a source of access. It decides when the profile in a user's snapshot must be read from Adapty again, and
// whether that profile may answer while Adapty is failing. `status.ts` decides what each entry in it comes to.
//
// Example, with the default settings: Ada's profile was read at 12:00. It is fresh until 12:05, unless the gateway
// learns sooner that something has changed, as from a notification. A check at 12:10 calls Adapty. If that call fails,
// the stored profile answers as stale, and can do so until it is 30 days old.

import { MINUTE, SECOND } from '../../../lib/time.ts';
import { bestOfEach } from '../best-status.ts';
import { allActive, type LevelStatus, mayStillBeActive, startOf } from '../level-status.ts';
import { type AccessQuery, maxAgeMs } from '../query.ts';
import type { Snapshot } from '../snapshot.ts';
import { changedSinceSnapshot, noRecentSnapshot, type Source } from '../source.ts';
import { longestFallbackMs } from '../stale-limits.ts';
import type { AdaptyFields, AdaptyState } from './state.ts';
import { adaptyStatuses } from './status.ts';

/** How long Adapty may take to show a write, such as a grant, that it has accepted or may have accepted. */
export const WRITE_LAG_MS = 2 * MINUTE;

type Stored = AdaptyFields & Pick<Snapshot, 'lastSubmittedAt' | 'erasedAt'>;

/** The stored profile. It is ignored if Adapty has been disabled since it was stored. */
const stateOf = ({ adapty }: Stored, { settings }: AccessQuery): AdaptyState | undefined =>
  settings.adapty.enabled ? adapty : undefined;

/** Whether the gateway knows of a change at Adapty, such as a grant, that came after the profile was read. */
const hasChangedSinceRead = ({ adapty, outdatedAt }: Stored): boolean =>
  outdatedAt !== undefined && outdatedAt >= (adapty?.asOf ?? 0);

/**
 * The time by which Adapty will have applied a recent write. Undefined if there is no such write, or if the stored
 * profile was read from that time on, and so shows it.
 */
const expectedChangeTimeOf = ({ adapty, changeExpectedBy = 0 }: Stored): number | undefined =>
  changeExpectedBy > (adapty?.asOf ?? 0) ? changeExpectedBy : undefined;

/**
 * Whether the stored profile can be used without calling Adapty. It must be younger than the caller's `max-age`, or
 * else than `access.freshSeconds`, and no change may be known to have happened since it was read.
 */
function isFresh(stored: Stored, { asOf }: AdaptyState, query: AccessQuery): boolean {
  const { now, maxAgeSeconds, settings } = query;
  if (hasChangedSinceRead(stored)) return false;
  const isExpectedChangeDue = now >= (expectedChangeTimeOf(stored) ?? Number.POSITIVE_INFINITY);
  if (isExpectedChangeDue) return false;

  const age = now - asOf;
  if (maxAgeSeconds === undefined) return age < settings.access.freshSeconds * SECOND;
  // With `max-age` the snapshot may also answer "no", so the profile must not be older than the latest submission.
  const isReadSinceLastSubmission = (stored.lastSubmittedAt ?? 0) <= asOf;
  return age < maxAgeMs(query) && isReadSinceLastSubmission;
}

/**
 * Whether an entry of a queried level needs a refresh even though the profile is fresh, because it has started or
 * expired since it was read, or is waiting for a renewal. Adapty may know more about it than its dates tell, such as
 * that the subscription has renewed or that its grace period has ended.
 */
function hasOutdatedEntry(state: AdaptyState, statuses: readonly LevelStatus[], query: AccessQuery): boolean {
  const hasPassedSinceRead = (time: number | null) => time !== null && time > state.asOf && time <= query.now;
  const statusesWhenRead = adaptyStatuses(state, { ...query, now: state.asOf });

  return statuses.some(({ level, reason }, index) => {
    if (query.levelId !== undefined && level.id !== query.levelId) return false;

    // `assumed_renewal` means that the entry has expired and Adapty may show its renewal at any time. A profile that
    // was read during that wait cannot prove afterwards that no renewal came.
    const mayMissRenewal = reason === 'assumed_renewal' || statusesWhenRead[index]?.reason === 'assumed_renewal';
    const hasExpiredSinceRead = reason !== 'lifetime' && hasPassedSinceRead(level.expiresAt);
    return mayMissRenewal || hasExpiredSinceRead || hasPassedSinceRead(startOf(level));
  });
}

function needsRefresh(stored: Stored, statuses: readonly LevelStatus[], query: AccessQuery): boolean {
  const state = stateOf(stored, query);
  if (!state) return query.settings.adapty.enabled;

  // While Adapty may still be applying a write, such as a grant, the stored profile can say yes, but not no.
  const mayMissWrite = expectedChangeTimeOf(stored) !== undefined && !allActive(bestOfEach(statuses, query));
  return !isFresh(stored, state, query) || mayMissWrite || hasOutdatedEntry(state, statuses, query);
}

/**
 * Whether the stored profile, however old it is, or anything that has happened since suggests that the user has access.
 */
function showsSignOfAccess(stored: Stored, query: AccessQuery): boolean {
  const { adapty, lastSubmittedAt = 0, erasedAt = 0 } = stored;
  const hasNews =
    hasChangedSinceRead(stored) ||
    expectedChangeTimeOf(stored) !== undefined ||
    lastSubmittedAt > Math.max(adapty?.asOf ?? 0, erasedAt);
  return hasNews || adaptyStatuses(adapty, query).some(mayStillBeActive);
}

export const adaptySource: Source<Stored> = {
  provider: 'adapty',

  evaluate(stored, query, failureReason) {
    const state = stateOf(stored, query);

    // A user with no stored profile counts as having an infinitely old one.
    const age = query.now - (state?.asOf ?? Number.NEGATIVE_INFINITY);
    if (failureReason && age >= longestFallbackMs(query.settings)) {
      const tooOld = noRecentSnapshot(failureReason, { hasSignOfAccess: showsSignOfAccess(stored, query) });
      return { statuses: [], unknownReasons: [tooOld], needsRefresh: true, failureReason };
    }

    const statuses = adaptyStatuses(state, query, failureReason);
    return {
      statuses,
      // The change that the stored profile misses may have given a level, so its "no" cannot be trusted.
      unknownReasons: failureReason && hasChangedSinceRead(stored) ? [changedSinceSnapshot(failureReason)] : [],
      asOf: state?.asOf,
      needsRefresh: needsRefresh(stored, statuses, query),
      failureReason,
      // Sync once Adapty has had time to apply a recent write.
      nextSyncAt: expectedChangeTimeOf(stored),
    };
  },

  // An expected change counts as data only if its write was sent after the erasure. `changeExpectedBy` is the time of
  // sending plus `WRITE_LAG_MS`. A write that was sent before the erasure must not bring the user back.
  isEmpty: ({ adapty, changeExpectedBy = 0, erasedAt = 0 }) => !adapty && changeExpectedBy <= erasedAt + WRITE_LAG_MS,
};
