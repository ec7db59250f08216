// The middle of a sync: works out a user's next event and the time of their next sync. `sync-access.ts` calls
// `nextSyncState`, at the end of this file, and then stores and publishes the result. The steps are:
//
// 1. Refresh the providers, unless their stored answers are recent enough.
// 2. Decide which levels to publish, and make a new event if they differ from the last one.
// 3. Choose when to sync next. If a provider gave no answer, the user waits for that provider.
//
// Subscribers lock out a user whose level is published as lost. So a loss is published only on a current answer from
// the provider, and never because the provider is failing.

import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import { SECOND, secondsSince } from '../../lib/time.ts';
import { toAccess } from '../../rules/access/decide-access.ts';
import {
  hasUnpublishedProvisional,
  isSyncDue,
  levelsToPublish,
  lostBetween,
  syncStateOf,
  withLevels,
} from '../../rules/access/events.ts';
import type { AccessQuery } from '../../rules/access/query.ts';
import type { Snapshot, SyncSchedule, SyncState } from '../../rules/access/snapshot.ts';
import { type Evidence, reportsOn, skipping, statusesIn } from '../../rules/access/sources.ts';
import { longestMaxAgeMs } from '../../rules/access/stale-limits.ts';
import { lostAtAfter, nextSyncTime, syncRetryTime, syncTimeInOutage } from '../../rules/access/sync-schedule.ts';
import { syncCircuit } from '../../rules/health/circuits.ts';
import { circuitIn } from '../../rules/health/provider-health.ts';
import { subjectOf } from '../../rules/health/subjects.ts';
import { changesBetween } from '../../rules/history/access-changes.ts';
import { type Guard, guardFor } from '../health/guard.ts';
import { type AccessPorts, checkContextOf } from './check-context.ts';
import { refreshProviders } from './refresh-providers.ts';
import { userNamed } from './request-sync.ts';

/** A sync that may take a level away refreshes Adapty unless the stored profile is younger than this. */
const MAX_AGE_FOR_LOSS_SECONDS = 60;

/**
 * The guard that puts the circuit breaker for syncs around this user's calls to a provider.
 *
 * A user whose own last call failed is exempt from the breaker, because they are retried on a schedule of their own.
 * Their further failures do not count towards opening it, since they say nothing about anyone else.
 */
function syncGuard(ports: AccessPorts, userKey: string, last: SyncSchedule, provider: ProviderName): Guard {
  const isExempt = last.waitingFor === provider && last.failingSince !== undefined;
  return guardFor(ports, { circuit: syncCircuit(provider, ports.settings), subject: subjectOf(userKey), isExempt });
}

/**
 * True if the only reason for this sync is a write that took no level away, as after a purchase. No loss can then be
 * published by mistake, so the stored profile is used even if it is old, which saves a call to Adapty.
 */
function isDirtyWithoutLoss(snapshot: Snapshot, query: AccessQuery): boolean {
  const { lastEvent, syncSchedule } = syncStateOf(snapshot);
  if (!snapshot.dirtyFlag || syncSchedule.waitingFor || isSyncDue(syncSchedule, query.now)) return false;
  return lostBetween(lastEvent.levels, statusesIn(query, { snapshot }).map(toAccess)).length === 0;
}

/**
 * The schedule of a user who cannot be synced until `provider` answers. The sweep finds such users by `waitingFor`, and
 * enqueues only one of them a minute while that provider's circuit breaker is open.
 */
async function scheduleToWaitFor(
  ports: AccessPorts,
  provider: ProviderName,
  { missed }: Required<Evidence>,
  { lastEvent, syncSchedule }: SyncState,
): Promise<Partial<SyncSchedule>> {
  const now = ports.now();
  // The provider was not called about this user, as when its breaker is open. The user is due at once, and is synced as
  // soon as the sweep sees that the provider works.
  if (missed[provider]?.kind !== 'failed') return { waitingFor: provider, nextSyncAt: now };

  // The call about this user failed. It is repeated at growing gaps, counted from the first failure in a row.
  const failingSince = (syncSchedule.waitingFor === provider && syncSchedule.failingSince) || now;
  // The sweep measures how overdue users are, for the alarm about late events. Each failure puts this user's next sync
  // off, so the sweep never finds them overdue. If they have access, their delay is therefore measured here.
  if (lastEvent.levels.some(({ active }) => active))
    ports.measure({ OldestDueUserAge: secondsSince(failingSince, now) });
  // If the provider has answered about others since the failures began, the gaps may grow longer than in an outage.
  const { recoveredAt } = circuitIn(await ports.health.recent(provider), syncCircuit(provider, ports.settings).name);
  return { waitingFor: provider, failingSince, nextSyncAt: syncRetryTime(lastEvent, failingSince, recoveredAt, now) };
}

/**
 * Returns the last event and the sync schedule that the user should have after this sync, and stores neither. If the
 * levels have changed, the event is a new one that has yet to be published.
 */
export async function nextSyncState(
  ports: AccessPorts,
  customerUserId: string,
  snapshot: Snapshot,
  query: AccessQuery,
  deadline: number,
): Promise<SyncState> {
  const last = syncStateOf(snapshot);
  // The refreshes below must not set the dirty flag. This sync sees what they store, and a new flag would stop it from
  // saving its own result.
  const user = { ...userNamed(customerUserId), skipsDirtyFlag: true };
  const sync = {
    guardOf: (provider: ProviderName) => syncGuard(ports, user.userKey, last.syncSchedule, provider),
    maxAgeSeconds: isDirtyWithoutLoss(snapshot, query)
      ? longestMaxAgeMs(ports.settings) / SECOND
      : MAX_AGE_FOR_LOSS_SECONDS,
  };
  const context = checkContextOf(ports, { user, query, snapshot, deadline, sync });
  // A buyer with new provisional access is waiting to be let in, and the provider that has just failed them may hang.
  // So their event goes out without any refresh, and the providers are called in the next sync.
  const evidence = hasUnpublishedProvisional(snapshot, query)
    ? skipping(PROVIDERS, snapshot)
    : await refreshProviders(ports, context);

  const { levels, withoutProvisional, hasUnknownLevel } = await levelsToPublish(
    last.lastEvent,
    query,
    evidence,
    context.readPurchases,
  );
  // `changes` are what a new event adds to the user's history, such as that a level was lost through a refund.
  const statuses = reportsOn(query, evidence).flatMap((report) => report.statuses);
  const changes = changesBetween(last.lastEvent.levels, levels, statuses, query.now);
  // The event and the schedule go by `query.now`, the time at which the sync began. An expiry that passes during the
  // sync therefore still lies ahead, and is left for the next one.
  const lastEvent = { ...withLevels(last.lastEvent, levels, query.now, changes), withoutProvisional };
  // After a loss the user goes on being synced for a while, in case the level comes back.
  const lostAt = lostAtAfter(last, withoutProvisional ?? levels, evidence.snapshot, query);
  const syncSchedule = { hasUnknownLevel, lostAt, syncedAt: ports.now(), nextSyncAt: null, waitingFor: null };

  // If a provider gave no answer, the user normally waits for it. The exception is a user with a deadline ahead, such
  // as the end of provisional access, for whom `syncTimeInOutage` gives a time. Otherwise it gives null.
  const missedProvider = PROVIDERS.find((provider) => evidence.missed[provider]);
  const nextSyncAt = missedProvider
    ? syncTimeInOutage(evidence.snapshot, query)
    : nextSyncTime({ lastEvent, syncSchedule }, evidence.snapshot, query);
  const next =
    missedProvider && !nextSyncAt ? await scheduleToWaitFor(ports, missedProvider, evidence, last) : { nextSyncAt };
  return { lastEvent, syncSchedule: { ...syncSchedule, ...next } };
}
