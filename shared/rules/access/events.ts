// What subscribers to `access.changed` are told. A write that may change a user's access only marks the user. The access
// worker then takes a look: it asks the sources, and these rules say what that comes to.

import type { Access, AccessEvent, AccessList } from '../../contract/access.ts';
import type { AccessChange } from '../../contract/history.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { MINUTE, toIso } from '../../lib/time.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import { decideAccess, toAccess } from './decide-access.ts';
import { type AccessQuery, isActive, type LevelStatus } from './level-status.ts';
import { provisionalLevelsIn } from './provisional/source.ts';
import type { LastEvent, Snapshot, SyncSchedule, SyncState } from './snapshot.ts';
import type { UnknownReason } from './source.ts';
import { type Evidence, isErased, reportsOn, statusesIn } from './sources.ts';

const NO_EVENT_YET: LastEvent = { levels: [], sequence: 0, occurredAt: 0, isPublished: true };
const NEVER_SYNCED: SyncSchedule = { nextSyncAt: null, syncedAt: 0, hasUnknownLevel: false, waitingFor: null };

export function syncStateOf({ lastEvent = NO_EVENT_YET, syncSchedule = NEVER_SYNCED }: Snapshot): SyncState {
  return { lastEvent, syncSchedule };
}

export const isSyncDue = ({ nextSyncAt }: SyncSchedule, now: number): boolean =>
  nextSyncAt !== null && nextSyncAt <= now;

const activeIn = (levels: readonly Access[]): Access[] => levels.filter(({ active }) => active);
const has = (levels: readonly Access[], id: string): boolean =>
  activeIn(levels).some((each) => each.access_level_id === id);

/** The levels that are active in `before` and not in `after`. */
export const lostBetween = (before: readonly Access[], after: readonly Access[]): Access[] =>
  activeIn(before).filter(({ access_level_id }) => !has(after, access_level_id));

/** Subscribers are told whenever this changes. */
const summaryOf = (levels: readonly Access[]): string =>
  activeIn(levels)
    .map(({ access_level_id, expires_at, provisional }) => `${access_level_id}\n${expires_at}\n${provisional}`)
    .join('\n');

/** Whether the snapshot, taken at its word, says something other than subscribers were told. */
export const differsFromLastEvent = (snapshot: Snapshot, query: AccessQuery): boolean =>
  summaryOf(statusesIn(query, { snapshot }).map(toAccess)) !== summaryOf(syncStateOf(snapshot).lastEvent.levels);

/**
 * Whether a check has answered yes where subscribers were told no, or the reverse, with no look on its way. No write need
 * be behind that: a setting may have changed, or a level may have run out while `access.reconcile` is off.
 */
export function contradictsLastEvent(snapshot: Snapshot, answer: Access | AccessList, now: number): boolean {
  const { levels } = syncStateOf(snapshot).lastEvent;
  const { hasUnknownLevel, syncedAt } = syncStateOf(snapshot).syncSchedule;
  if (snapshot.dirtyFlag || (hasUnknownLevel && (answer.stale || now < syncedAt + MINUTE))) return false;
  if (!('levels' in answer)) return answer.active !== has(levels, answer.access_level_id);
  return lostBetween(levels, answer.levels).length + lostBetween(answer.levels, levels).length > 0;
}

/** The clock keeps `sequence` rising even when an erasure has taken the last one away. */
export const asNewEvent = (last: LastEvent, now: number): LastEvent => ({
  ...last,
  sequence: Math.max(last.sequence + 1, now),
  occurredAt: now,
  isPublished: false,
});

export function withLevels(last: LastEvent, levels: Access[], now: number, changes?: AccessChange[]): LastEvent {
  return summaryOf(levels) === summaryOf(last.levels) ? last : { ...asNewEvent(last, now), levels, changes };
}

/** Whether subscribers were told that the user has access, and the snapshot does not say that it is over. */
export function isWorthRepublishing(snapshot: Snapshot, query: AccessQuery): boolean {
  const published = syncStateOf(snapshot).lastEvent.levels;
  const { waitingFor, hasUnknownLevel } = syncStateOf(snapshot).syncSchedule;
  if (snapshot.customerUserId === undefined) return false;
  // Until the provider has been heard, other subscribers keep what they were told too.
  if ((waitingFor || hasUnknownLevel) && !isErased(snapshot, query.now)) return activeIn(published).length > 0;
  const stands = (status: LevelStatus) =>
    has(published, status.level.id) && (isActive(status) || status.reason === 'unknown' || status.stale);
  return statusesIn(query, { snapshot }).some(stands);
}

/**
 * A level is taken away only on a current "no": subscribers replace what they have with the event's list, so leaving out
 * a level that is merely in doubt would revoke a payer.
 */
async function levelsAfter(
  before: readonly Access[],
  query: AccessQuery,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<{ levels: Access[]; hasUnknownLevel: boolean }> {
  const reports = reportsOn(query, evidence);
  const shown = statusesIn(query, { snapshot: evidence.snapshot }).map(({ level }) => level);
  const isCurrent = ({ stale }: Access) =>
    !reports.some(({ failureReason, awaitsRecheck }) => failureReason || (stale && awaitsRecheck?.()));

  async function entryFor(id: string): Promise<{ entry?: Access | undefined; hasUnknownLevel: boolean }> {
    const published = before.find(({ access_level_id }) => access_level_id === id);
    const loss = shown.find((level) => level.id === id) ?? { id, store: published?.store ?? null };
    const counts = (unknownReason: UnknownReason) => unknownReason.isAbout?.(loss) ?? true;
    const decision = await decideAccess({ ...query, levelId: id }, evidence, readPurchases, counts);
    const access = decision.outcome === 'known' && 'active' in decision.data ? decision.data : undefined;
    if (access && (access.active || isCurrent(access)))
      return { entry: access.reason === 'none' ? undefined : access, hasUnknownLevel: false };
    return {
      entry: published && { ...published, stale: true },
      hasUnknownLevel: published?.active === true || !access,
    };
  }

  const ids = new Set([...shown.map(({ id }) => id), ...before.map(({ access_level_id }) => access_level_id)]);
  const entries = await Promise.all([...ids].sort().map(entryFor));
  return {
    levels: entries.flatMap(({ entry }) => entry ?? []),
    hasUnknownLevel: entries.some(({ hasUnknownLevel }) => hasUnknownLevel),
  };
}

const provisionalIn = (query: AccessQuery, evidence: Evidence): Access[] =>
  statusesIn(query, evidence)
    .filter(({ isProvisional }) => isProvisional)
    .map(toAccess);

/** Whether the user has a provisional level that subscribers believe them to lack. */
export const hasUnpublishedProvisional = (snapshot: Snapshot, query: AccessQuery): boolean =>
  lostBetween(provisionalIn(query, { snapshot }), syncStateOf(snapshot).lastEvent.levels).length > 0;

/** Release 0.2.0 drops both `withoutProvisional` and an entry's `provisional`, so such an entry is known by its expiry too. */
function publishedWithoutProvisional(last: LastEvent, snapshot: Snapshot, query: AccessQuery): Access[] {
  const given = provisionalLevelsIn(snapshot, query);
  const isProvisional = ({ access_level_id, expires_at }: Access) =>
    given.some(({ id, expiresAt }) => id === access_level_id && toIso(expiresAt) === expires_at);
  return last.withoutProvisional ?? last.levels.filter((entry) => !isProvisional(entry));
}

/**
 * What the next event says. Provisional levels are laid over the rest, so that no doubt holds back their loss, and their
 * loss takes nothing that the user would have kept without them.
 */
export async function levelsToPublish(
  last: LastEvent,
  query: AccessQuery,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<Pick<LastEvent, 'levels' | 'withoutProvisional'> & Pick<SyncSchedule, 'hasUnknownLevel'>> {
  const { snapshot } = evidence;
  const rest = await levelsAfter(
    publishedWithoutProvisional(last, snapshot, query),
    query,
    { ...evidence, snapshot: { ...snapshot, provisional: undefined } },
    readPurchases,
  );
  const provisional = provisionalIn(query, evidence);
  if (provisional.length === 0) return { ...rest, withoutProvisional: undefined };
  const levels = [...rest.levels.filter(({ access_level_id }) => !has(provisional, access_level_id)), ...provisional];
  levels.sort((a, b) => (a.access_level_id < b.access_level_id ? -1 : 1));
  return { ...rest, levels, withoutProvisional: rest.levels };
}

/** No provider is asked, since that would bring their data back. */
export const afterErasure = ({ lastEvent, syncSchedule }: SyncState, now: number): SyncState => ({
  lastEvent: { ...withLevels(lastEvent, [], now), withoutProvisional: undefined },
  syncSchedule: { ...syncSchedule, hasUnknownLevel: false, nextSyncAt: null, waitingFor: null },
});

/** Nothing is left to tell or to look for, about a user who was erased or never had access. */
export function canBeDropped({ lastEvent, syncSchedule }: SyncState, snapshot: Snapshot, now: number): boolean {
  const hasWorkLeft = !lastEvent.isPublished || syncSchedule.nextSyncAt !== null;
  return !hasWorkLeft && (lastEvent.sequence === 0 || isErased(snapshot, now));
}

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
