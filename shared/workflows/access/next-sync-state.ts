// The middle of a sync: refreshes the user's snapshot from the providers, and works out the next event and the next sync.
// `sync-access.ts` stores and publishes the result.

import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import { SECOND, secondsUntil } from '../../lib/time.ts';
import { toAccess } from '../../rules/access/decide-access.ts';
import {
  hasUnpublishedProvisional,
  isSyncDue,
  levelsToPublish,
  lostBetween,
  syncStateOf,
  withLevels,
} from '../../rules/access/events.ts';
import type { AccessQuery } from '../../rules/access/level-status.ts';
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

/** A level is taken away only on the strength of a provider's answer that is at most this old. */
const CURRENT_SECONDS = 60;

/**
 * A user whose own last call failed is retried on a schedule of their own, whatever the circuit breaker says. Their
 * further failures are not counted, because they say nothing about anyone else.
 */
function syncGuard(ports: AccessPorts, userKey: string, last: SyncSchedule, provider: ProviderName): Guard {
  const isExempt = last.waitingFor === provider && last.failingSince !== undefined;
  return guardFor(ports, { circuit: syncCircuit(provider, ports.settings), subject: subjectOf(userKey), isExempt });
}

/** True if the only reason for this sync is a write that took no level away. The snapshot can then be believed as it is. */
function onlyGains(snapshot: Snapshot, query: AccessQuery): boolean {
  const { lastEvent, syncSchedule } = syncStateOf(snapshot);
  if (!snapshot.dirtyFlag || syncSchedule.waitingFor || isSyncDue(syncSchedule, query.now)) return false;
  return lostBetween(lastEvent.levels, statusesIn(query, { snapshot }).map(toAccess)).length === 0;
}

/** The schedule of a user who cannot be synced until `provider` answers. */
async function scheduleToWaitFor(
  ports: AccessPorts,
  provider: ProviderName,
  { missed }: Required<Evidence>,
  { lastEvent, syncSchedule }: SyncState,
): Promise<Partial<SyncSchedule>> {
  const now = ports.now();
  // No call was made about this user, so they are due as soon as the sweep sees that the provider works.
  if (missed[provider]?.kind !== 'failed') return { waitingFor: provider, nextSyncAt: now };

  const failingSince = (syncSchedule.waitingFor === provider && syncSchedule.failingSince) || now;
  // Each failure puts the next sync off, so the sweep never finds this user overdue, and the alarm must be told from here.
  if (lastEvent.levels.some(({ active }) => active))
    ports.measure({ OldestDueUserAge: secondsUntil(now, failingSince) });
  const { recoveredAt } = circuitIn(await ports.health.recent(provider), syncCircuit(provider, ports.settings).name);
  return { waitingFor: provider, failingSince, nextSyncAt: syncRetryTime(lastEvent, failingSince, recoveredAt, now) };
}

export async function nextSyncState(
  ports: AccessPorts,
  customerUserId: string,
  snapshot: Snapshot,
  query: AccessQuery,
  deadline: number,
): Promise<SyncState> {
  const last = syncStateOf(snapshot);
  const user = { ...userNamed(customerUserId), skipsDirtyFlag: true };
  const sync = {
    guardOf: (provider: ProviderName) => syncGuard(ports, user.userKey, last.syncSchedule, provider),
    maxAgeSeconds: onlyGains(snapshot, query) ? longestMaxAgeMs(ports.settings) / SECOND : CURRENT_SECONDS,
  };
  const context = checkContextOf(ports, { user, query, snapshot, deadline, sync });
  // A buyer with new provisional access is waiting to be let in, and the provider that has just failed them may hang.
  // So their event goes out first, and the providers are called in the next sync.
  const evidence = hasUnpublishedProvisional(snapshot, query)
    ? skipping(PROVIDERS, snapshot)
    : await refreshProviders(ports, context);

  const { levels, withoutProvisional, hasUnknownLevel } = await levelsToPublish(
    last.lastEvent,
    query,
    evidence,
    context.readPurchases,
  );
  const statuses = reportsOn(query, evidence).flatMap((report) => report.statuses);
  const changes = changesBetween(last.lastEvent.levels, levels, statuses, query.now);
  // Everything goes by the time at which the sync began. An expiry that passes during the sync is left for the next one.
  const lastEvent = { ...withLevels(last.lastEvent, levels, query.now, changes), withoutProvisional };
  const lostAt = lostAtAfter(last, withoutProvisional ?? levels, evidence.snapshot, query);
  const syncSchedule = { hasUnknownLevel, lostAt, syncedAt: ports.now(), nextSyncAt: null, waitingFor: null };

  const missing = PROVIDERS.find((provider) => evidence.missed[provider]);
  const nextSyncAt = missing
    ? syncTimeInOutage(evidence.snapshot, query)
    : nextSyncTime({ lastEvent, syncSchedule }, evidence.snapshot, query);
  const next = missing && !nextSyncAt ? await scheduleToWaitFor(ports, missing, evidence, last) : { nextSyncAt };
  return { lastEvent, syncSchedule: { ...syncSchedule, ...next } };
}
