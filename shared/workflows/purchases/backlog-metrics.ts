// Emits the metrics for trouble that lasts: stores that are down, and purchases that have been pending for too long.
// The sweep calls `measureBacklog` every minute, and alarms are set on these metrics.

import { providerOf } from '../../contract/stores.ts';
import { allFinished } from '../../lib/all-finished.ts';
import { MINUTE, SECOND } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { position, timeAt } from '../../rules/purchases/list-position.ts';
import { RECORD_KINDS } from '../../rules/purchases/purchase-record.ts';
import { longestOrdinaryWaitSeconds } from '../../rules/purchases/retry-schedule.ts';
import { providerStatus } from '../health/read-status.ts';

/** A purchase is reported for this long after it becomes overdue, so that it is not missed if a sweep or two fail. */
const REPORTED_FOR_MS = 5 * MINUTE;

const PENDING = RECORD_KINDS.map((kind) => ({ kind, status: 'pending' as const }));

/**
 * Reports each store that is down. If the cause is that the provider refuses the gateway's key, the outage is reported
 * as a refused key instead, so that one fault does not raise two alarms.
 */
async function measureStores(ports: Uses<'health'>): Promise<void> {
  for (const { store, state, last_error } of (await providerStatus(ports)).stores) {
    if (state === 'up') continue;
    if (last_error?.kind === 'configuration')
      ports.measure({ ProviderKeyRefusals: 1 }, { provider: providerOf(store) });
    else ports.measure({ StoreDown: 1 }, { store });
  }
}

/**
 * Emits `MoreOverdue` if a purchase has just become overdue while an older one is overdue already. The older one keeps
 * the alarm on `OldestPendingAge` firing, so without this metric nobody would be told of the new one.
 */
async function measureOverdue({ purchaseIndex, measure, now, settings }: Uses<'purchaseIndex'>): Promise<void> {
  /** When the newest of the pending records that were opened before `time` was opened, or 0 if there is none. */
  const lastOpenedBefore = async (time: number) =>
    Math.max(0, ...(await purchaseIndex.newest(PENDING, 1, position(time))).map(timeAt));

  const overdueSince = now() - longestOrdinaryWaitSeconds(settings.retry) * SECOND;
  const reportedSince = overdueSince - REPORTED_FOR_MS;
  if ((await lastOpenedBefore(overdueSince)) > reportedSince && (await lastOpenedBefore(reportedSince)) > 0)
    measure({ MoreOverdue: 1 });
}

/** Emits the metrics for outages and overdue purchases. It never throws, so that it cannot stop a sweep. */
export async function measureBacklog(ports: Uses<'health' | 'purchaseIndex'>): Promise<void> {
  try {
    await allFinished(measureStores(ports), measureOverdue(ports));
  } catch (error) {
    ports.log.error('The backlog could not be measured', error);
    ports.measure({ SweepFailures: 1 });
  }
}
