// Decides when a new `access.changed` event about a user is needed. A write that may change a user's access only sets
// their dirty flag. The access worker then syncs them: it refreshes the providers, has `event-levels.ts` work out their
// levels, and uses these rules to compare those with their last event.
//
// Example: Ada's last event says that `premium` is active until 1 March. If a sync finds it renewed until 1 April, a
// new event says so. If the sync finds only that Adapty's profile is newer, no event is published.
import { type Access, type AccessEvent, type AccessList, accessSchema } from '../../contract/access.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { MINUTE, toIso } from '../../lib/time.ts';
import { renewalChangeOf } from '../history/renewal-changes.ts';
import { isActive, type LevelStatus } from './level-status.ts';
import { statusesIn } from './merge.ts';
import type { AccessQuery } from './query.ts';
import type { LastEvent, PublishedAccess, Snapshot, SyncSchedule, SyncState } from './snapshot.ts';
import { isErased } from './sources.ts';
import { toAccess } from './to-access.ts';

const NO_EVENT_YET: LastEvent = { levels: [], sequence: 0, occurredAt: 0, isPublished: true };
const NEVER_SYNCED: SyncSchedule = { nextSyncAt: null, syncedAt: 0, hasUnknownLevel: false, waitingFor: null };

/** The user's last event and sync schedule, with empty ones for a user who has none stored. */
export function syncStateOf({ lastEvent = NO_EVENT_YET, syncSchedule = NEVER_SYNCED }: Snapshot): SyncState {
  return { lastEvent, syncSchedule };
}

export const isSyncDue = ({ nextSyncAt }: SyncSchedule, now: number): boolean =>
  nextSyncAt !== null && nextSyncAt <= now;

const activeIn = (levels: readonly PublishedAccess[]): PublishedAccess[] => levels.filter(({ active }) => active);
export const hasActive = (levels: readonly PublishedAccess[], id: string): boolean =>
  activeIn(levels).some((each) => each.access_level_id === id);

/** The levels that are active in `before` and not in `after`. */
export const lostBetween = (before: readonly PublishedAccess[], after: readonly PublishedAccess[]): PublishedAccess[] =>
  activeIn(before).filter(({ access_level_id }) => !hasActive(after, access_level_id));

/** Which levels are active, when each expires, and whether it is provisional. */
const fingerprintOf = (levels: readonly PublishedAccess[]): string =>
  activeIn(levels)
    .map(({ access_level_id, expires_at, provisional }) => `${access_level_id}\n${expires_at}\n${provisional}`)
    .join('\n');

const RENEWAL_FIELDS = ['product_id', 'will_renew', 'billing_issue', 'trial'] as const;

/**
 * Whether an active level's fields about renewal call for a new event. They do if one has a new value. One that has
 * become null does not, because nothing new is known. During a deploy, an earlier release's functions drop what it is
 * read from.
 *
 * If the last event is from an earlier release and so lacks the fields, only a cancellation or a failed payment counts.
 * Otherwise the upgrade would publish an event about every user.
 */
function hasNewRenewalFields(
  before: PublishedAccess,
  after: PublishedAccess,
  statuses: readonly LevelStatus[],
): boolean {
  if (before.will_renew === undefined) return renewalChangeOf(before, after, statuses) !== undefined;
  return RENEWAL_FIELDS.some((field) => (after[field] ?? before[field]) !== before[field]);
}

/**
 * Whether `levels` differ from the last event enough for a new one. A change to anything else, such as `as_of`, `stale`
 * or an inactive level, publishes nothing. `statuses` are the best entries, from which `levels` were made.
 */
export function needsNewEvent(
  last: LastEvent,
  levels: readonly PublishedAccess[],
  statuses: readonly LevelStatus[],
): boolean {
  if (fingerprintOf(levels) !== fingerprintOf(last.levels)) return true;

  // The fingerprints are equal, so both lists have the same active levels in the same order.
  const before = activeIn(last.levels);
  return activeIn(levels).some((after, index) => hasNewRenewalFields(before[index] ?? after, after, statuses));
}

/** Whether the levels in the snapshot, with no provider refreshed, differ from the last event enough for a new one. */
export function differsFromLastEvent(snapshot: Snapshot, query: AccessQuery): boolean {
  const statuses = statusesIn(snapshot, query);
  return needsNewEvent(syncStateOf(snapshot).lastEvent, statuses.map(toAccess), statuses);
}

/**
 * Whether an access check should start a sync, because it has answered yes where the last event says no, or the
 * reverse. That can happen without any write to set the dirty flag: a setting may have changed, or a level may have
 * expired while scheduled syncs are turned off (`access.reconcile`).
 */
export function contradictsLastEvent(snapshot: Snapshot, answer: Access | AccessList, now: number): boolean {
  const { levels } = syncStateOf(snapshot).lastEvent;
  const { hasUnknownLevel, syncedAt } = syncStateOf(snapshot).syncSchedule;
  // A dirty user is about to be synced anyway.
  if (snapshot.dirtyFlag) return false;

  // A sync that cannot tell whether a level is lost leaves the event as it is, so a difference is then to be expected.
  // Another sync is worthwhile only if this answer is current, and at most once a minute. Otherwise every check of the
  // user would start one.
  const wouldSyncInVain = hasUnknownLevel && (answer.stale || now < syncedAt + MINUTE);
  if (wouldSyncInVain) return false;

  const isAboutOneLevel = !('levels' in answer);
  if (isAboutOneLevel) return answer.active !== hasActive(levels, answer.access_level_id);
  const lost = lostBetween(levels, answer.levels);
  const gained = lostBetween(answer.levels, levels);
  return lost.length + gained.length > 0;
}

/**
 * Makes an event into a new one that has yet to be published. Subscribers keep the event with the highest `sequence`.
 * Its value is at least the time in milliseconds, so that it goes on rising even after an erasure has removed the last
 * one.
 */
export const asNewEvent = (last: LastEvent, now: number): LastEvent => ({
  ...last,
  sequence: Math.max(last.sequence + 1, now),
  occurredAt: now,
  isPublished: false,
});

/**
 * Whether to include this user when an operator has the events published again, as for a new subscriber. That is so if
 * the last event gives the user a level, and the snapshot does not show for certain that the level has ended.
 */
export function isWorthRepublishing(snapshot: Snapshot, query: AccessQuery): boolean {
  const published = syncStateOf(snapshot).lastEvent.levels;
  const { waitingFor, hasUnknownLevel } = syncStateOf(snapshot).syncSchedule;
  // An event names its user, so none can be published without the id.
  if (snapshot.customerUserId === undefined) return false;

  // After a sync that could not tell what the user has, existing subscribers go on believing the last event. A new
  // subscriber should believe the same, whatever the snapshot says.
  const wasSyncInconclusive = waitingFor || hasUnknownLevel;
  if (wasSyncInconclusive && !isErased(snapshot, query.now)) return activeIn(published).length > 0;

  const mayStillHold = (status: LevelStatus) =>
    hasActive(published, status.level.id) && (isActive(status) || status.reason === 'unknown' || status.stale);
  return statusesIn(snapshot, query).some(mayStillHold);
}

/**
 * The last event as a new one, for publishing it again. An entry from an earlier release gets the fields about renewal
 * that it lacks, if the snapshot still shows the same period. So republishing brings a subscriber's copy up to date.
 */
export function asRepublished(last: LastEvent, snapshot: Snapshot, query: AccessQuery): LastEvent {
  const current = statusesIn(snapshot, query).map(toAccess);
  const levels = last.levels.map((entry) => {
    const same = current.find(
      (each) => each.access_level_id === entry.access_level_id && each.expires_at === entry.expires_at,
    );
    return same && entry.will_renew === undefined ? { ...same, ...entry } : entry;
  });
  return { ...asNewEvent(last, query.now), levels };
}

/**
 * The result of syncing an erased user: an event with no levels if they had access, and no further sync. No provider is
 * called for it, because storing the answer would bring the user's data back.
 */
export function afterErasure({ lastEvent, syncSchedule }: SyncState, now: number): SyncState {
  const empty = { ...asNewEvent(lastEvent, now), levels: [], changes: undefined, renewalChanges: undefined };
  return {
    lastEvent: { ...(activeIn(lastEvent.levels).length > 0 ? empty : lastEvent), withoutProvisional: undefined },
    syncSchedule: { ...syncSchedule, hasUnknownLevel: false, nextSyncAt: null, waitingFor: null },
  };
}

/**
 * Whether the last event and the sync schedule can be removed from the snapshot. Nothing may be left to publish or to
 * sync, and the user must either be erased or never have had an event (`sequence` is 0).
 */
export function canBeDropped({ lastEvent, syncSchedule }: SyncState, snapshot: Snapshot, now: number): boolean {
  const hasWorkLeft = !lastEvent.isPublished || syncSchedule.nextSyncAt !== null;
  return !hasWorkLeft && (lastEvent.sequence === 0 || isErased(snapshot, now));
}

/** The event as subscribers receive it. Publishing it twice gives the same `id`, so they can spot the repeat. */
export function toAccessEvent(customerUserId: string, { sequence, occurredAt, levels }: LastEvent): AccessEvent {
  return {
    id: `evt_${shortHash('access', customerUserId, sequence)}`,
    type: 'access.changed',
    occurred_at: toIso(occurredAt),
    customer_user_id: customerUserId,
    sequence,
    // Parsing gives null for the fields that an entry from an earlier release lacks.
    levels: levels.map((entry) => accessSchema.parse(entry)),
  };
}
