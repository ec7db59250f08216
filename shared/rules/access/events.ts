// Decides what the `access.changed` events about a user say, and when a new one is needed. A write that may change a
// user's access only sets their dirty flag. The access worker then syncs them: it refreshes the providers, and uses
// these rules to compare the user's levels with their last event.
//
// Each event lists all of the user's levels, and subscribers replace their copy with that list. So a level is published
// as lost only when the gateway is sure, since a wrong loss would lock out someone who has paid.
//
// Example: Ada's last event says that `premium` is active until 1 March. If a sync finds it renewed until 1 April, a
// new event says so. If Adapty shows that it has lapsed, a new event lists it as inactive. If Adapty is down, the level
// stays active and no loss is published, however long the outage lasts.

import type { Access, AccessEvent, AccessList } from '../../contract/access.ts';
import type { AccessChange } from '../../contract/history.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { MINUTE, toIso } from '../../lib/time.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import { decideAccess, toAccess } from './decide-access.ts';
import { isActive, type LevelStatus } from './level-status.ts';
import { provisionalLevelsIn } from './provisional/source.ts';
import type { AccessQuery } from './query.ts';
import type { LastEvent, Snapshot, SyncSchedule, SyncState } from './snapshot.ts';
import type { UnknownReason } from './source.ts';
import { type Evidence, isErased, reportsOn, type SourceReport, statusesIn } from './sources.ts';

const NO_EVENT_YET: LastEvent = { levels: [], sequence: 0, occurredAt: 0, isPublished: true };
const NEVER_SYNCED: SyncSchedule = { nextSyncAt: null, syncedAt: 0, hasUnknownLevel: false, waitingFor: null };

/** The user's last event and sync schedule, with empty ones for a user who has none stored. */
export function syncStateOf({ lastEvent = NO_EVENT_YET, syncSchedule = NEVER_SYNCED }: Snapshot): SyncState {
  return { lastEvent, syncSchedule };
}

export const isSyncDue = ({ nextSyncAt }: SyncSchedule, now: number): boolean =>
  nextSyncAt !== null && nextSyncAt <= now;

const activeIn = (levels: readonly Access[]): Access[] => levels.filter(({ active }) => active);
const hasActive = (levels: readonly Access[], id: string): boolean =>
  activeIn(levels).some((each) => each.access_level_id === id);

/** The levels that are active in `before` and not in `after`. */
export const lostBetween = (before: readonly Access[], after: readonly Access[]): Access[] =>
  activeIn(before).filter(({ access_level_id }) => !hasActive(after, access_level_id));

/**
 * The parts of a list that call for a new event when they change: which levels are active, when each expires, and
 * whether it is provisional. A change to anything else, such as `as_of` or `stale`, publishes nothing.
 */
const fingerprintOf = (levels: readonly Access[]): string =>
  activeIn(levels)
    .map(({ access_level_id, expires_at, provisional }) => `${access_level_id}\n${expires_at}\n${provisional}`)
    .join('\n');

/** Whether the levels in the snapshot, with no provider refreshed, differ from the last event enough for a new one. */
export const differsFromLastEvent = (snapshot: Snapshot, query: AccessQuery): boolean =>
  fingerprintOf(statusesIn(query, { snapshot }).map(toAccess)) !==
  fingerprintOf(syncStateOf(snapshot).lastEvent.levels);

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
 * The last event after a sync has found `levels`: a new event if they call for one, and otherwise `last` as it is.
 * `changes` are what the new event adds to the user's history.
 */
export function withLevels(last: LastEvent, levels: Access[], now: number, changes?: AccessChange[]): LastEvent {
  return fingerprintOf(levels) === fingerprintOf(last.levels) ? last : { ...asNewEvent(last, now), levels, changes };
}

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
  return statusesIn(query, { snapshot }).some(mayStillHold);
}

/**
 * Whether a "no" is current enough to publish. It is not while any provider is failing, since that provider might give
 * the level. Nor is it if the answer is stale and Botsi is still to be rechecked, which may show a renewal.
 */
function isCurrentNo({ stale }: Access, reports: readonly SourceReport[]): boolean {
  return !reports.some(({ failureReason, awaitsRecheck }) => failureReason || (stale && awaitsRecheck?.()));
}

/** What the next event says about one level. */
interface LevelResult {
  /** Undefined leaves the level out of the event. */
  readonly entry: Access | undefined;
  /** The sync could not tell whether the level is active, so another must follow soon. */
  readonly hasUnknownLevel: boolean;
}

/**
 * The levels for the next event, leaving provisional access aside. Each level in the snapshot or in the last event is
 * decided by itself. A level is taken away only on a current "no": subscribers replace their copy with the event's
 * list, so leaving out a level that is merely unknown would lock out someone who may have paid.
 */
async function levelsAfter(
  lastPublished: readonly Access[],
  query: AccessQuery,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<{ levels: Access[]; hasUnknownLevel: boolean }> {
  const reports = reportsOn(query, evidence);
  const inSnapshot = statusesIn(query, { snapshot: evidence.snapshot }).map(({ level }) => level);

  async function resultFor(id: string): Promise<LevelResult> {
    const published = lastPublished.find(({ access_level_id }) => access_level_id === id);

    // Decide the level as an access check would, but count only the unknown reasons that could concern this level. A
    // pending App Store purchase of coins must not hold back the event that `premium` is lost.
    const possibleLoss = inSnapshot.find((level) => level.id === id) ?? { id, store: published?.store ?? null };
    const concernsLevel = (unknownReason: UnknownReason) => unknownReason.isAbout?.(possibleLoss) ?? true;
    const decision = await decideAccess({ ...query, levelId: id }, evidence, readPurchases, concernsLevel);
    const answer = decision.outcome === 'known' && 'active' in decision.data ? decision.data : undefined;

    // A "yes" or a current "no" is published. The reason `none` means that no source has an entry for the level.
    const isCertain = answer !== undefined && (answer.active || isCurrentNo(answer, reports));
    if (isCertain) return { entry: answer.reason === 'none' ? undefined : answer, hasUnknownLevel: false };

    // Otherwise the level keeps its last published entry. A "no" that is merely not current needs no early sync if
    // subscribers do not believe the level to be active anyway.
    return {
      entry: published && { ...published, stale: true },
      hasUnknownLevel: published?.active === true || answer === undefined,
    };
  }

  const ids = new Set([
    ...inSnapshot.map(({ id }) => id),
    ...lastPublished.map(({ access_level_id }) => access_level_id),
  ]);
  const results = await Promise.all([...ids].sort().map(resultFor));
  return {
    levels: results.flatMap(({ entry }) => entry ?? []),
    hasUnknownLevel: results.some(({ hasUnknownLevel }) => hasUnknownLevel),
  };
}

/** The levels that the user has only through provisional access. */
const provisionalEntriesIn = (query: AccessQuery, evidence: Evidence): Access[] =>
  statusesIn(query, evidence)
    .filter(({ isProvisional }) => isProvisional)
    .map(toAccess);

/** Whether the user has a provisional level that the last event does not show as active. */
export const hasUnpublishedProvisional = (snapshot: Snapshot, query: AccessQuery): boolean =>
  lostBetween(provisionalEntriesIn(query, { snapshot }), syncStateOf(snapshot).lastEvent.levels).length > 0;

/**
 * What the last event would have said without provisional access. That is normally stored, as `withoutProvisional`. But
 * if a function of release 0.2.0 rewrites the last event during a deploy, it drops both that field and each entry's
 * `provisional` flag. A provisional entry is then recognised by having the level and expiry of a provisional grant.
 */
function publishedWithoutProvisional(last: LastEvent, snapshot: Snapshot, query: AccessQuery): Access[] {
  const provisionalLevels = provisionalLevelsIn(snapshot, query);
  const isProvisional = ({ access_level_id, expires_at }: Access) =>
    provisionalLevels.some(({ id, expiresAt }) => id === access_level_id && toIso(expiresAt) === expires_at);
  return last.withoutProvisional ?? last.levels.filter((entry) => !isProvisional(entry));
}

/**
 * The levels that the next event lists. They are first worked out as if the user had no provisional access (`regular`),
 * and the provisional levels are then laid over them. Keeping the two apart has two effects:
 *
 * - A provisional level disappears as soon as it ends. A regular one is kept while it is unknown, so provisional access
 *   would otherwise last for the whole of an outage.
 * - When it disappears, the regular entry beneath it shows again, so the user loses nothing that they would have kept.
 */
export async function levelsToPublish(
  last: LastEvent,
  query: AccessQuery,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<Pick<LastEvent, 'levels' | 'withoutProvisional'> & Pick<SyncSchedule, 'hasUnknownLevel'>> {
  const { snapshot } = evidence;
  const regular = await levelsAfter(
    publishedWithoutProvisional(last, snapshot, query),
    query,
    { ...evidence, snapshot: { ...snapshot, provisional: undefined } },
    readPurchases,
  );
  const provisional = provisionalEntriesIn(query, evidence);
  if (provisional.length === 0) return { ...regular, withoutProvisional: undefined };
  const levels = [
    ...regular.levels.filter(({ access_level_id }) => !hasActive(provisional, access_level_id)),
    ...provisional,
  ];
  levels.sort((a, b) => (a.access_level_id < b.access_level_id ? -1 : 1));
  return { ...regular, levels, withoutProvisional: regular.levels };
}

/**
 * The result of syncing an erased user: an event with no levels if they had access, and no further sync. No provider is
 * called for it, because storing the answer would bring the user's data back.
 */
export const afterErasure = ({ lastEvent, syncSchedule }: SyncState, now: number): SyncState => ({
  lastEvent: { ...withLevels(lastEvent, [], now), withoutProvisional: undefined },
  syncSchedule: { ...syncSchedule, hasUnknownLevel: false, nextSyncAt: null, waitingFor: null },
});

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
    levels,
  };
}
