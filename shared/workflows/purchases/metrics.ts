// What the alarms are told about purchases. They count purchases and not attempts: an alarm acts only when its state
// changes, so one purchase that fails for days would otherwise hold it on, and hide the next fault.

import { providerOf } from '../../contract/stores.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { mayBeOurFault, type Verdict } from '../../rules/purchases/verdict.ts';

/** False for a resend or a replay of a settled purchase. Apps resend old purchases at every start, lapsed ones too. */
export const isNewPurchase = ({ kind, openedAt, createdAt }: PurchaseRecord): boolean =>
  kind === 'validation' && openedAt === createdAt;

const attemptMetric = {
  unavailable: 'Unavailable',
  configuration: 'ConfigurationFaults',
  refused: 'Refusals',
} as const;

/** `record` is as it was before the attempt. */
export function measureAttempt({ measure }: Runtime, record: PurchaseRecord, verdict: Verdict): void {
  if (verdict.outcome === 'validated') {
    // Both go in one measurement, since the caller waits while each is written.
    measure({ Validated: 1, ...(isNewPurchase(record) && { NewValidated: 1 }) }, { store: record.store });
    return;
  }

  const { kind, error_code } = verdict.error;
  measure({ [attemptMetric[kind]]: 1 });
  const isRepeat = record.attempts.some(({ error }) => error?.kind === kind && error.error_code === error_code);
  if (isRepeat) return;
  if (kind === 'refused' && isNewPurchase(record)) measure({ RefusedPurchases: 1 });
  if (kind !== 'configuration') return;
  if (verdict.outcome === 'declined') measure({ DashboardFaults: 1 });
  else measure({ ProviderKeyRefusals: 1 }, { provider: providerOf(record.store) });
}

/** `record` has just stopped being pending. */
export function measureSettlement({ measure }: Runtime, record: PurchaseRecord): void {
  const { store, status, lastError, actions } = record;
  const isSuspect = status === 'rejected' && lastError !== null && mayBeOurFault(store, lastError);
  if (isSuspect) measure({ SuspectRejections: 1 });
  if (status === 'dead_lettered') measure({ NewlyDeadLettered: 1 });

  // An operator who dismisses purchases knows about them already.
  if (status === 'rejected' && isNewPurchase(record) && actions.length === 0)
    measure({ NewRejected: 1, ...(isSuspect && { NewSuspectRejected: 1 }) }, { store });
}
