// When the gateway next looks at a user's access with no request from anyone.

import type { Access } from '../../contract/access.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../lib/time.ts';
import { nextTryAt } from './backing-off.ts';
import { lostBetween } from './events.ts';
import type { Level } from './level.ts';
import { type AccessQuery, isActive, type LevelStatus, RENEWAL_LAG_MS, startOf } from './level-status.ts';
import type { LastEvent, Snapshot, SyncState } from './snapshot.ts';
import type { Report } from './source.ts';
import { bestIn, reportsOn, sources } from './sources.ts';

/** Each look keeps the snapshot alive, and with it the memory of what subscribers were told. */
const LONGEST_GAP_MS = 30 * DAY;

/** A store goes on trying a failed payment for up to 60 days, and a pause can last three months. */
const WHILE_SET_TO_RENEW = { gapMs: 23 * HOUR, forMs: 100 * DAY };
/** Any other level can come back too, as when a refund is reversed. */
const AFTER_ANY_LOSS = { gapMs: 23 * DAY, forMs: 90 * DAY };

/** Until someone else gets an answer, a user's failures may be an outage, whose end must not go unnoticed for long. */
const LONGEST_GAP_IN_OUTAGE_MS = 15 * MINUTE;

const isOpen = (status: LevelStatus): boolean =>
  isActive(status) || status.reason === 'not_started' || status.reason === 'unknown';

/** The entries that have ended, of levels that the user does not have in another way. */
function lostLevelsIn(reports: readonly Report[], query: AccessQuery): Level[] {
  const held = bestIn(reports, query)
    .filter(isOpen)
    .map(({ level }) => level.id);
  return reports
    .flatMap(({ statuses }) => statuses)
    .flatMap(({ level, reason }) => (reason === 'expired' && !held.includes(level.id) ? level : []));
}

/** A level can end before its expiry, or have none. */
const endOf = ({ expiresAt }: Level, now: number): number | undefined =>
  expiresAt !== null && expiresAt <= now ? expiresAt : undefined;

/** `levels` are without the provisional ones. For a user who had lost a level before anything was announced, it goes by that level's expiry. */
export function lostAtAfter(
  { lastEvent, syncSchedule }: SyncState,
  levels: readonly Access[],
  snapshot: Snapshot,
  query: AccessQuery,
): number | undefined {
  const canComeBack = ({ store }: Access) => !sources.some(({ ownStore }) => ownStore === store);
  if (lostBetween(lastEvent.withoutProvisional ?? lastEvent.levels, levels).some(canComeBack)) return query.now;
  if (syncSchedule.lostAt !== undefined) return syncSchedule.lostAt;
  const ends = lostLevelsIn(reportsOn(query, { snapshot }), query).map((level) => endOf(level, query.now) ?? query.now);
  return ends.length > 0 ? Math.max(...ends) : undefined;
}

/** The times are counted from the loss, so that a look for another reason puts none of them off. */
function syncTimesAfterLoss(lostAt: number, lost: readonly Level[], now: number): number[] {
  const nextOf = (since: number, { gapMs, forMs }: typeof AFTER_ANY_LOSS) =>
    since + Math.min((Math.floor((now - since) / gapMs) + 1) * gapMs, forMs);
  const setToRenew = lost.filter(({ renews, hasBillingIssue }) => renews || hasBillingIssue);
  return [
    nextOf(lostAt, AFTER_ANY_LOSS),
    ...setToRenew.map((level) => nextOf(Math.max(lostAt, endOf(level, now) ?? 0), WHILE_SET_TO_RENEW)),
  ];
}

/** The moments at which the clock alone changes what a level comes to, or the provider may know more. */
function syncTimesOfLevel(
  { level, reason }: LevelStatus,
  { occurredAt }: LastEvent,
  { now, settings }: AccessQuery,
): number[] {
  const graceMs = settings.access.renewalGraceSeconds * SECOND;
  const { expiresAt } = level;
  const afterExpiry =
    expiresAt === null ? [] : [0, Math.min(RENEWAL_LAG_MS, graceMs), graceMs].map((ms) => expiresAt + ms);
  const isUnsettled = reason === 'assumed_renewal' || reason === 'grace_period' || reason === 'unknown';
  const since = endOf(level, now) ?? occurredAt;
  return [startOf(level), ...afterExpiry, now + LONGEST_GAP_MS, ...(isUnsettled ? [nextTryAt(since, now)] : [])];
}

function firstAfter(now: number, times: readonly number[]): number | null {
  const later = times.filter((time) => time > now);
  return later.length > 0 ? Math.round(Math.min(...later)) : null;
}

const deadlinesIn = (snapshot: Snapshot, query: AccessQuery): number[] =>
  sources.flatMap((source) => source.deadlines?.(snapshot, query) ?? []);

/** For a user whose provider is failing. Null if nothing is due before it is back, so that they can wait for that. */
export function syncTimeInOutage(snapshot: Snapshot, query: AccessQuery): number | null {
  const deadline = firstAfter(query.now, deadlinesIn(snapshot, query));
  return deadline && Math.min(deadline, query.now + LONGEST_GAP_IN_OUTAGE_MS);
}

/** Null when nothing can change without a purchase, a grant or a webhook. */
export function nextSyncTime(
  { lastEvent, syncSchedule }: SyncState,
  snapshot: Snapshot,
  query: AccessQuery,
): number | null {
  const { now, settings } = query;
  const deadlines = deadlinesIn(snapshot, query);
  if (!settings.access.reconcile) return firstAfter(now, deadlines);
  const { hasUnknownLevel, lostAt } = syncSchedule;
  const reports = reportsOn(query, { snapshot });
  return firstAfter(now, [
    ...deadlines,
    ...bestIn(reports, query)
      .filter(isOpen)
      .flatMap((status) => syncTimesOfLevel(status, lastEvent, query)),
    ...sources.flatMap((source) => source.syncTimes(snapshot, query)),
    ...(hasUnknownLevel ? [nextTryAt(Math.max(lastEvent.occurredAt, snapshot.lastSubmittedAt ?? 0), now)] : []),
    ...(lostAt === undefined ? [] : syncTimesAfterLoss(lostAt, lostLevelsIn(reports, query), now)),
  ]);
}

/**
 * For a user whose own calls keep failing. `answeredAt` is when the provider last answered someone after a failure.
 * Null once a user who has no access has been tried for as long as any return is looked for.
 */
export function syncRetryTime(
  { levels }: LastEvent,
  failingSince: number,
  answeredAt: number,
  now: number,
): number | null {
  if (now > failingSince + WHILE_SET_TO_RENEW.forMs && !levels.some(({ active }) => active)) return null;
  return Math.round(nextTryAt(failingSince, now, answeredAt > failingSince ? undefined : LONGEST_GAP_IN_OUTAGE_MS));
}
