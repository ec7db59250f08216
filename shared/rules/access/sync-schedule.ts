// Decides when a user is next synced if no write makes them dirty first. Subscriptions renew, lapse and come back
// without anyone notifying the gateway, so without these syncs subscribers would never hear of it. The sources and the
// rules below propose times, and `scheduleAfter`, at the end of this file, takes the earliest one in the future.
//
// Example: Ada's `premium` is set to renew at 12:00 on 1 March, but Adapty shows no renewal. She is synced at 12:00,
// and then at growing gaps while the renewal may merely be late. At 12:15 the level counts as lost. The store may still
// collect the payment, so she is synced at 11:15 the next day, and every 23 hours for 100 days.

import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import { DAY, earliestAfter, HOUR, MINUTE, SECOND } from '../../lib/time.ts';
import { LONGEST_GAP_MS, nextTryAt } from './backing-off.ts';
import { isActive, type LevelStatus, startOf } from './level-status.ts';
import type { MergedResult } from './merge.ts';
import { RENEWAL_LAG_MS } from './provider-delays.ts';
import type { AccessQuery } from './query.ts';
import type { LastEvent, PublishedAccess, Snapshot, SyncSchedule } from './snapshot.ts';
import { type MissedRefreshes, sources } from './sources.ts';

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

/** What a sync has found. */
export interface FinishedSync {
  readonly snapshot: Snapshot;
  /** The schedule from before the sync. */
  readonly lastSchedule: SyncSchedule;
  readonly merged: MergedResult;
  readonly missed: MissedRefreshes;
  /** The last event as it is after the sync. */
  readonly lastEvent: LastEvent;
  /** The active levels that the user had before the sync and has not now, leaving provisional ones aside. */
  readonly lostLevels: readonly PublishedAccess[];
  readonly hasUnknownLevel: boolean;
  readonly finishedAt: number;
  /** The last time that any user's sync got an answer from the missed provider while calls to it were failing. */
  readonly providerAnsweredAt?: number | undefined;
}

/** The provider that the user must wait for, because it gave no answer. If both gave none, it is the first. */
export const missedProviderIn = (missed: MissedRefreshes): ProviderName | undefined =>
  PROVIDERS.find((provider) => missed[provider]);

const isOrMayBecomeActive = (status: LevelStatus): boolean =>
  isActive(status) || status.reason === 'not_started' || status.reason === 'unknown';

/** The expired entries of the levels that the user has lost. A level that another entry may still give is not lost. */
function expiredIn({ statuses, allStatuses }: MergedResult): LevelStatus[] {
  const ongoingIds = statuses.filter(isOrMayBecomeActive).map(({ level }) => level.id);
  return allStatuses.filter(({ level, reason }) => reason === 'expired' && !ongoingIds.includes(level.id));
}

/** An entry's expiry, if that has passed. A refunded entry can be over before its expiry, or have none. */
const pastExpiryOf = ({ level: { expiresAt } }: LevelStatus, now: number): number | undefined =>
  expiresAt !== null && expiresAt <= now ? expiresAt : undefined;

/** When the user last lost a level that could come back, or undefined if they never have. */
function lostAtAfter({ snapshot, lastSchedule, merged, lostLevels }: FinishedSync, now: number): number | undefined {
  const canComeBack = ({ store }: PublishedAccess) => !sources.some(({ ownStore }) => ownStore === store);
  if (lostLevels.some(canComeBack)) return now;
  const { lostAt } = lastSchedule;
  if (lostAt !== undefined && lostAt >= (snapshot.lastSubmittedAt ?? 0)) return lostAt;

  // A level can be lost without any sync having seen it active. It may have ended before the user's first event, or its
  // purchase may have been submitted since the last loss and been over by the time it was validated. Go by its expiry.
  // Only providers keep expired entries, so all of these can come back.
  const ends = expiredIn(merged).map((status) => pastExpiryOf(status, now) ?? now);
  return ends.length > 0 ? Math.max(lostAt ?? 0, ...ends) : lostAt;
}

/**
 * The next syncs that find out whether a lost level has come back. They fall at whole gaps counted from the loss, so a
 * sync for another reason does not put them off. Once a series is over its time lies in the past, and is ignored.
 */
function timesAfterLoss(lostAt: number, merged: MergedResult, now: number): number[] {
  const nextSyncOf = (since: number, { gapMs, forMs }: RepeatedSyncs) =>
    since + Math.min((Math.floor((now - since) / gapMs) + 1) * gapMs, forMs);

  // A level can be lost before its expiry, as after a failed payment. Its 100 days start again when that expiry passes.
  const setToRenew = expiredIn(merged).filter(({ mayRenewUnseen }) => mayRenewUnseen);
  return [
    nextSyncOf(lostAt, AFTER_ANY_LOSS),
    ...setToRenew.map((status) => nextSyncOf(Math.max(lostAt, pastExpiryOf(status, now) ?? 0), WHILE_SET_TO_RENEW)),
  ];
}

/**
 * The syncs for a level that is or may become active: whenever time alone changes its status, or the provider may know
 * more.
 */
function timesOfLevel(status: LevelStatus, { occurredAt }: LastEvent, { now, settings }: AccessQuery): number[] {
  const { level, longestSyncGapMs } = status;
  const { expiresAt } = level;
  const graceMs = settings.access.renewalGraceSeconds * SECOND;

  // The expiry itself, the end of the wait for a provider that shows a renewal late, and the end of the longer time for
  // which a renewal is assumed if the provider cannot confirm it.
  const afterExpiry =
    expiresAt === null ? [] : [0, Math.min(RENEWAL_LAG_MS, graceMs), graceMs].map((ms) => expiresAt + ms);

  // A status that can change at any time is synced at growing gaps, counted from the expiry or else from the last
  // event.
  const waitingSince = pastExpiryOf(status, now) ?? occurredAt;
  const whileWaiting = longestSyncGapMs ? [nextTryAt(waitingSince, now, longestSyncGapMs)] : [];

  return [startOf(level), ...afterExpiry, now + LONGEST_GAP_WITH_ACCESS_MS, ...whileWaiting];
}

/** Every time that is proposed after a sync in which no provider failed. */
function timesWhileProvidersWork(sync: FinishedSync, lostAt: number | undefined, query: AccessQuery): number[] {
  const { snapshot, merged, lastEvent, hasUnknownLevel } = sync;
  const { now } = query;

  // The sync may have been unable to decide a level that has no unknown entry, as while a purchase is pending. Such a
  // user is synced at growing gaps, which start small again after each event or submission.
  const unknownSince = Math.max(lastEvent.occurredAt, snapshot.lastSubmittedAt ?? 0);

  return [
    ...merged.statuses.filter(isOrMayBecomeActive).flatMap((status) => timesOfLevel(status, lastEvent, query)),
    ...(merged.nextSyncAt === undefined ? [] : [merged.nextSyncAt]),
    ...(hasUnknownLevel ? [nextTryAt(unknownSince, now)] : []),
    ...(lostAt === undefined ? [] : timesAfterLoss(lostAt, merged, now)),
  ];
}

/**
 * The schedule of a user who cannot be synced until `provider` answers. The sweep finds such users by `waitingFor`, and
 * enqueues only one of them a minute while that provider's circuit breaker is open.
 */
function waitFor(provider: ProviderName, sync: FinishedSync): Partial<SyncSchedule> {
  const { lastSchedule, missed, lastEvent, finishedAt, providerAnsweredAt = 0 } = sync;

  // The provider was not called about this user, as when its breaker is open. The user is due at once, and is synced as
  // soon as the sweep sees that the provider works.
  if (missed[provider]?.kind !== 'failed') return { waitingFor: provider, nextSyncAt: finishedAt };

  // The call about this user failed. It is repeated at growing gaps, counted from the first failure in a row. For a
  // user without access that ends after 100 days, which is as long as any lost level is synced for.
  const failingSince = (lastSchedule.waitingFor === provider && lastSchedule.failingSince) || finishedAt;
  const hasTriedLongEnough = finishedAt > failingSince + WHILE_SET_TO_RENEW.forMs;
  if (hasTriedLongEnough && !lastEvent.levels.some(({ active }) => active))
    return { waitingFor: provider, failingSince };

  // If the provider has answered about others meanwhile, the fault lies with this user, and the gap may grow to six
  // hours. Otherwise this may be an outage, whose end must be noticed soon.
  const longestGapMs = providerAnsweredAt > failingSince ? LONGEST_GAP_MS : LONGEST_GAP_IN_OUTAGE_MS;
  return {
    waitingFor: provider,
    failingSince,
    nextSyncAt: Math.round(nextTryAt(failingSince, finishedAt, longestGapMs)),
  };
}

/**
 * The user's sync schedule after a sync. Its `nextSyncAt` is null if their access can change only through something
 * that makes them dirty anyway, such as a purchase, a grant or a notification.
 *
 * Times count from `query.now`, when the sync began. An expiry that passes during the sync therefore still lies ahead,
 * and is left for the next one.
 */
export function scheduleAfter(sync: FinishedSync, query: AccessQuery): SyncSchedule {
  const { merged, missed, hasUnknownLevel, finishedAt } = sync;
  const { now, settings } = query;
  const lostAt = lostAtAfter(sync, now);
  const schedule = { hasUnknownLevel, lostAt, syncedAt: finishedAt, nextSyncAt: null, waitingFor: null };
  const required = merged.requiredSyncAt === undefined ? [] : [merged.requiredSyncAt];
  const atEarliestOf = (times: number[]): SyncSchedule => ({
    ...schedule,
    nextSyncAt: earliestAfter(now, times) ?? null,
  });

  // If a provider gave no answer, the user waits for it, unless a source requires a sync whatever the providers do.
  const provider = missedProviderIn(missed);
  if (provider && required.length === 0) return { ...schedule, ...waitFor(provider, sync) };
  if (provider) return atEarliestOf([...required, now + LONGEST_GAP_IN_OUTAGE_MS]);

  // The setting `access.reconcile` turns the other syncs on, as it does by default.
  return atEarliestOf(
    settings.access.reconcile ? [...required, ...timesWhileProvidersWork(sync, lostAt, query)] : required,
  );
}
