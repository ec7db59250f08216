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
import type { Runtime } from '../../ports/runtime.ts';
import { hasUnpublishedProvisional } from '../../rules/access/event-levels.ts';
import { isSyncDue, lostBetween, syncStateOf } from '../../rules/access/events.ts';
import { statusesIn } from '../../rules/access/merge.ts';
import type { AccessQuery } from '../../rules/access/query.ts';
import type { Snapshot, SyncSchedule, SyncState } from '../../rules/access/snapshot.ts';
import { type MissedRefreshes, skipping } from '../../rules/access/sources.ts';
import { longestMaxAgeMs } from '../../rules/access/stale-limits.ts';
import { missedProviderIn } from '../../rules/access/sync-schedule.ts';
import { syncStateAfter } from '../../rules/access/sync-state.ts';
import { toAccess } from '../../rules/access/to-access.ts';
import { syncCircuit } from '../../rules/health/circuits.ts';
import { circuitIn } from '../../rules/health/provider-health.ts';
import { subjectOf } from '../../rules/health/subjects.ts';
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
  return lostBetween(lastEvent.levels, statusesIn(snapshot, query).map(toAccess)).length === 0;
}

/**
 * When a sync last got an answer from the provider whose call has just failed. The schedule needs that to tell an
 * outage from a fault of this one user. It reads the provider's health only if a call has failed.
 */
async function lastAnswerTimeOf(ports: AccessPorts, missed: MissedRefreshes): Promise<number | undefined> {
  const provider = missedProviderIn(missed);
  if (!provider || missed[provider]?.kind !== 'failed') return undefined;
  return circuitIn(await ports.health.recent(provider), syncCircuit(provider, ports.settings).name).recoveredAt;
}

/**
 * Measures the delay of a user with access whose calls keep failing, for the alarm about late events. The sweep
 * measures how overdue users are, but each failure puts this user's next sync off, so it never finds them overdue.
 */
function measureFailingUser({ measure, now }: Runtime, { lastEvent, syncSchedule: { failingSince } }: SyncState): void {
  if (failingSince !== undefined && lastEvent.levels.some(({ active }) => active))
    measure({ OldestDueUserAge: secondsSince(failingSince, now()) });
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
  const refreshed = hasUnpublishedProvisional(snapshot, query)
    ? { snapshot, missed: skipping(PROVIDERS) }
    : await refreshProviders(ports, context);
  const providerAnsweredAt = await lastAnswerTimeOf(ports, refreshed.missed);

  const input = { ...refreshed, providerAnsweredAt, finishedAt: ports.now() };
  const next = await syncStateAfter(last, input, query, context.readPurchases);
  measureFailingUser(ports, next);
  return next;
}
