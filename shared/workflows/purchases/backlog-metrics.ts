// What the alarms are told, once a minute, about trouble that lasts.

import { providerOf } from '../../contract/stores.ts';
import { allFinished } from '../../lib/all-finished.ts';
import { MINUTE, SECOND } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { position, timeAt } from '../../rules/purchases/list-position.ts';
import { RECORD_KINDS } from '../../rules/purchases/purchase-record.ts';
import { longestOrdinaryWaitSeconds } from '../../rules/purchases/retry-schedule.ts';
import { providerStatus } from '../health/read-status.ts';

/** A purchase is reported for this long after it has become overdue, which outlasts a sweep or two that fail. */
const REPORTED_FOR_MS = 5 * MINUTE;

const PENDING = RECORD_KINDS.map((kind) => ({ kind, status: 'pending' as const }));

/** A store that is down because of our own key pages as a refused key, and not twice. */
async function measureStores(ports: Uses<'health'>): Promise<void> {
  for (const { store, state, last_error } of (await providerStatus(ports)).stores) {
    if (state === 'up') continue;
    if (last_error?.kind === 'configuration')
      ports.measure({ ProviderKeyRefusals: 1 }, { provider: providerOf(store) });
    else ports.measure({ StoreDown: 1 }, { store });
  }
}

/** Reports a purchase that has just become overdue while an older one is holding `OldestPendingAge` up. */
async function measureOverdue({ purchaseIndex, measure, now, settings }: Uses<'purchaseIndex'>): Promise<void> {
  const lastOpenedBefore = async (time: number) =>
    Math.max(0, ...(await purchaseIndex.newest(PENDING, 1, position(time))).map(timeAt));

  const overdueSince = now() - longestOrdinaryWaitSeconds(settings.retry) * SECOND;
  const reportedSince = overdueSince - REPORTED_FOR_MS;
  if ((await lastOpenedBefore(overdueSince)) > reportedSince && (await lastOpenedBefore(reportedSince)) > 0)
    measure({ MoreOverdue: 1 });
}

/** It never throws, so that it cannot stop a sweep. */
export async function measureBacklog(ports: Uses<'health' | 'purchaseIndex'>): Promise<void> {
  try {
    await allFinished(measureStores(ports), measureOverdue(ports));
  } catch (error) {
    ports.log.error('The backlog could not be measured', error);
    ports.measure({ SweepFailures: 1 });
  }
}
