// Emits the metrics about attempts and settled purchases. The metrics that alarms are set on count purchases and not
// attempts. An alarm notifies people only when its state changes, so one purchase that fails for days would otherwise
// keep it firing, and hide the next fault.

import { providerOf } from '../../contract/stores.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { mayBeOurFault, type Verdict } from '../../rules/purchases/verdict.ts';

/**
 * Whether the record is a purchase's first validation, and has never been reopened by a submission or a replay. Apps
 * submit old purchases at every start, lapsed ones too, so their refusals say little about whether new sales work.
 */
export const isNewPurchase = ({ kind, openedAt, createdAt }: PurchaseRecord): boolean =>
  kind === 'validation' && openedAt === createdAt;

/** The metric that counts every failed attempt, for each kind of error. */
const attemptMetric = {
  unavailable: 'Unavailable',
  configuration: 'ConfigurationFaults',
  refused: 'Refusals',
} as const;

/** Counts one attempt. `record` is as it was before the attempt. */
export function measureAttempt({ measure }: Runtime, record: PurchaseRecord, verdict: Verdict): void {
  if (verdict.outcome === 'validated') {
    // Both metrics go in one measurement, because the backend is kept waiting while each measurement is written.
    measure({ Validated: 1, ...(isNewPurchase(record) && { NewValidated: 1 }) }, { store: record.store });
    return;
  }

  const { kind, error_code } = verdict.error;
  measure({ [attemptMetric[kind]]: 1 });
  // The metrics below are for alarms, so they count a purchase only the first time that it meets this error.
  const isRepeat = record.attempts.some(({ error }) => error?.kind === kind && error.error_code === error_code);
  if (isRepeat) return;
  if (kind === 'refused' && isNewPurchase(record)) measure({ RefusedPurchases: 1 });
  if (kind !== 'configuration') return;
  // A configuration error is either the provider's answer that its dashboard needs fixing, or a problem with our key.
  if (verdict.outcome === 'declined') measure({ DashboardFaults: 1 });
  else measure({ ProviderKeyRefusals: 1 }, { provider: providerOf(record.store) });
}

/**
 * Counts a record that has just been rejected or dead-lettered. A rejection is suspect if a faulty setup, such as a
 * wrong Paddle key, would have caused the same refusal.
 */
export function measureSettlement({ measure }: Runtime, record: PurchaseRecord): void {
  const { store, status, lastError, actions } = record;
  const isSuspect = status === 'rejected' && lastError !== null && mayBeOurFault(store, lastError);
  if (isSuspect) measure({ SuspectRejections: 1 });
  if (status === 'dead_lettered') measure({ NewlyDeadLettered: 1 });

  // A purchase that an operator has acted on, as by dismissing it, is left out because they know about it already.
  if (status === 'rejected' && isNewPurchase(record) && actions.length === 0)
    measure({ NewRejected: 1, ...(isSuspect && { NewSuspectRejected: 1 }) }, { store });
}
