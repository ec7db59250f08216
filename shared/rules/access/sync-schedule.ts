// Decides when a user is next synced if no write makes them dirty first. Subscriptions renew, lapse and come back
// without anyone notifying the gateway, so without these syncs subscribers would never hear of it. Each rule below
// proposes times, and the earliest one in the future is taken.
//
// Example: Ada's `premium` is set to renew at 12:00 on 1 March, but Adapty shows no renewal. She is synced at 12:00,
// and then at growing gaps while the renewal may merely be late. At 12:15 the level counts as lost. The store may still
// collect the payment, so she is synced at 11:15 the next day, and every 23 hours for 100 days.

import type { Access } from '../../contract/access.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../lib/time.ts';
import { nextTryAt } from './backing-off.ts';
import { lostBetween } from './events.ts';
import type { Level } from './level.ts';
import { isActive, type LevelStatus, startOf } from './level-status.ts';
import { RENEWAL_LAG_MS } from './provider-delays.ts';
import type { AccessQuery } from './query.ts';
import type { LastEvent, Snapshot, SyncState } from './snapshot.ts';
import type { Report } from './source.ts';
import { bestIn, reportsOn, sources } from './sources.ts';

/**
 * A user who has access is synced at least this often. Each sync extends the snapshot's life in the table. Without that
 * it would expire, and the last event with it, so that a later loss could not be published.
 */
const LONGEST_GAP_WITH_ACCESS_MS = 30 * DAY;

/** A sync every `gapMs`, until `forMs` have passed. */
interface RepeatedSyncs {
  readonly gapMs: number;
  readonly forMs: number;
}

/**
 * The syncs after the loss of a level that is still set to renew. A store goes on trying a failed payment for up to 60
 * days, and a customer can pause a subscription for three months.
 */
const WHILE_SET_TO_RENEW: RepeatedSyncs = { gapMs: 23 * HOUR, forMs: 100 * DAY };

/** The syncs after any loss. Even a level that was not set to renew can come back, as when a refund is reversed. */
const AFTER_ANY_LOSS: RepeatedSyncs = { gapMs: 23 * DAY, forMs: 90 * DAY };

/** The longest gap between a user's syncs while the provider may be down, so that its recovery is noticed soon. */
const LONGEST_GAP_IN_OUTAGE_MS = 15 * MINUTE;

const isOrMayBecomeActive = (status: LevelStatus): boolean =>
  isActive(status) || status.reason === 'not_started' || status.reason === 'unknown';

/** The expired entries of the levels that the user has lost. A level that another entry may still give is not lost. */
function lostLevelsIn(reports: readonly Report[], query: AccessQuery): Level[] {
  const ongoingIds = bestIn(reports, query)
    .filter(isOrMayBecomeActive)
    .map(({ level }) => level.id);
  return reports
    .flatMap(({ statuses }) => statuses)
    .flatMap(({ level, reason }) => (reason === 'expired' && !ongoingIds.includes(level.id) ? level : []));
}

/** An entry's expiry, if that has passed. A refunded entry can be over before its expiry, or have none. */
const pastExpiryOf = ({ expiresAt }: Level, now: number): number | undefined =>
  expiresAt !== null && expiresAt <= now ? expiresAt : undefined;

/**
 * The schedule's `lostAt` after a sync: when the user last lost a level that could come back, or undefined if they
 * never have. The first argument is the state before the sync. `levels` are what the sync found, without provisional
 * access.
 */
export function lostAtAfter(
  { lastEvent, syncSchedule }: SyncState,
  levels: readonly Access[],
  snapshot: Snapshot,
  query: AccessQuery,
): number | undefined {
  // Temporary access, which has "gateway" in place of a store, cannot come back without the gateway knowing.
  const canComeBack = ({ store }: Access) => !sources.some(({ ownStore }) => ownStore === store);
  const lostInThisSync = lostBetween(lastEvent.withoutProvisional ?? lastEvent.levels, levels);
  if (lostInThisSync.some(canComeBack)) return query.now;
  if (syncSchedule.lostAt !== undefined) return syncSchedule.lostAt;

  // No sync has seen a loss, but the user may have lost a level before their first event. Go by its expiry. Only
  // providers keep expired entries, so all of these can come back.
  const lostEarlier = lostLevelsIn(reportsOn(query, { snapshot }), query);
  const ends = lostEarlier.map((level) => pastExpiryOf(level, query.now) ?? query.now);
  return ends.length > 0 ? Math.max(...ends) : undefined;
}

/**
 * The next syncs that find out whether a lost level has come back. They fall at whole gaps counted from the loss, so a
 * sync for another reason does not put them off. Once a series is over its time lies in the past, and is ignored.
 */
function syncTimesAfterLoss(lostAt: number, lost: readonly Level[], now: number): number[] {
  const nextSyncOf = (since: number, { gapMs, forMs }: RepeatedSyncs) =>
    since + Math.min((Math.floor((now - since) / gapMs) + 1) * gapMs, forMs);
  // A level can be lost before its expiry, as after a failed payment. Its 100 days start again when that expiry passes.
  const setToRenew = lost.filter(({ renews, hasBillingIssue }) => renews || hasBillingIssue);
  return [
    nextSyncOf(lostAt, AFTER_ANY_LOSS),
    ...setToRenew.map((level) => nextSyncOf(Math.max(lostAt, pastExpiryOf(level, now) ?? 0), WHILE_SET_TO_RENEW)),
  ];
}

/**
 * The syncs for a level that is or may become active: whenever time alone changes its status, or the provider may know
 * more.
 */
function syncTimesOfLevel(
  { level, reason }: LevelStatus,
  { occurredAt }: LastEvent,
  { now, settings }: AccessQuery,
): number[] {
  const graceMs = settings.access.renewalGraceSeconds * SECOND;
  const { expiresAt } = level;
  // The expiry itself, the end of the wait for a provider that shows a renewal late, and the end of the longer time for
  // which a renewal is assumed if the provider cannot confirm it.
  const afterExpiry =
    expiresAt === null ? [] : [0, Math.min(RENEWAL_LAG_MS, graceMs), graceMs].map((ms) => expiresAt + ms);

  // These statuses end when a payment goes through or finally fails, or the provider says more. No date tells when, so
  // they are synced at growing gaps, counted from the expiry or else from the last event.
  const mayChangeAnyTime = reason === 'assumed_renewal' || reason === 'grace_period' || reason === 'unknown';
  const waitingSince = pastExpiryOf(level, now) ?? occurredAt;
  const whileWaiting = mayChangeAnyTime ? [nextTryAt(waitingSince, now)] : [];

  return [startOf(level), ...afterExpiry, now + LONGEST_GAP_WITH_ACCESS_MS, ...whileWaiting];
}

function firstAfter(now: number, times: readonly number[]): number | null {
  const later = times.filter((time) => time > now);
  return later.length > 0 ? Math.round(Math.min(...later)) : null;
}

/**
 * The syncs that happen even while a provider is failing or `access.reconcile` is off: those that end provisional
 * access, and the rechecks after a notification from Google Play.
 */
const deadlinesIn = (snapshot: Snapshot, query: AccessQuery): number[] =>
  sources.flatMap((source) => source.deadlines?.(snapshot, query) ?? []);

/**
 * The next sync of a user whose provider gave no answer during this one. If they have a deadline ahead, it is then or
 * in 15 minutes, whichever is sooner. Otherwise this gives null, and the user waits for the provider instead: until
 * `syncRetryTime` if their own call failed, or else until the sweep finds that the provider works again.
 */
export function syncTimeInOutage(snapshot: Snapshot, query: AccessQuery): number | null {
  const deadline = firstAfter(query.now, deadlinesIn(snapshot, query));
  return deadline && Math.min(deadline, query.now + LONGEST_GAP_IN_OUTAGE_MS);
}

/**
 * The next sync after one in which no provider failed. Null if the user's access can change only through something that
 * makes them dirty anyway, such as a purchase, a grant or a notification.
 */
export function nextSyncTime(
  { lastEvent, syncSchedule }: SyncState,
  snapshot: Snapshot,
  query: AccessQuery,
): number | null {
  const { now, settings } = query;
  const deadlines = deadlinesIn(snapshot, query);
  // The setting `access.reconcile` turns scheduled syncs on, as it does by default.
  if (!settings.access.reconcile) return firstAfter(now, deadlines);
  const { hasUnknownLevel, lostAt } = syncSchedule;
  const reports = reportsOn(query, { snapshot });
  const forLevels = bestIn(reports, query)
    .filter(isOrMayBecomeActive)
    .flatMap((status) => syncTimesOfLevel(status, lastEvent, query));
  // A source can know of other times, such as when Adapty should have applied a write.
  const forSources = sources.flatMap((source) => source.syncTimes(snapshot, query));
  // The last sync may have been unable to decide a level that has no unknown entry, as while a purchase is pending.
  // Such a user is synced at growing gaps, which start small again after each event or submission.
  const unknownSince = Math.max(lastEvent.occurredAt, snapshot.lastSubmittedAt ?? 0);
  const forUnknownLevel = hasUnknownLevel ? [nextTryAt(unknownSince, now)] : [];
  const forLoss = lostAt === undefined ? [] : syncTimesAfterLoss(lostAt, lostLevelsIn(reports, query), now);
  return firstAfter(now, [...deadlines, ...forLevels, ...forSources, ...forUnknownLevel, ...forLoss]);
}

/**
 * When to repeat the sync of a user for whom every call to a provider has failed since `failingSince`. `answeredAt` is
 * the last time that any user's sync got an answer from that provider while calls to it were failing. For a user
 * without access this gives up, with null, after 100 days, which is as long as any lost level is synced for.
 */
export function syncRetryTime(
  { levels }: LastEvent,
  failingSince: number,
  answeredAt: number,
  now: number,
): number | null {
  const hasTriedLongEnough = now > failingSince + WHILE_SET_TO_RENEW.forMs;
  if (hasTriedLongEnough && !levels.some(({ active }) => active)) return null;

  // If the provider has answered about others meanwhile, the fault lies with this user, and the gap may grow to the
  // default of six hours. Otherwise this may be an outage, whose end must be noticed soon.
  const worksForOthers = answeredAt > failingSince;
  return Math.round(nextTryAt(failingSince, now, worksForOthers ? undefined : LONGEST_GAP_IN_OUTAGE_MS));
}
