import { randomUUID } from 'node:crypto';
import { providerOf } from '../../contract/stores.ts';
import type { MessageOutcome, PurchaseMessage } from '../../ports/messaging.ts';
import type { Uses } from '../../ports/ports.ts';
import { ruleContextOf } from '../../ports/runtime.ts';
import { mustWait, reasonToWait, startProbeTimer } from '../../rules/health/store-outage.ts';
import { holdsLease } from '../../rules/purchases/lease.ts';
import { park } from '../../rules/purchases/parking.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { isOutOfAttempts, secondsUntilNextDelivery } from '../../rules/purchases/retry-schedule.ts';
import { beginRetry } from '../../rules/purchases/state-machine.ts';
import { applyProvisional } from '../access/provisional-access.ts';
import { recordOpenPurchase } from '../access/purchase-effects.ts';
import { updateStoreHealth } from '../health/store-health.ts';
import { attemptValidation, type ValidationPorts } from './attempt-validation.ts';
import { type FollowUpPorts, followUpSettlement } from './follow-up-settlement.ts';
import { updateRecord } from './update-record.ts';

export type WorkerPorts = ValidationPorts & FollowUpPorts & Uses<'deadLetters'>;

/** Parks a pending record while its store is down, or its provider has asked for a pause. Gives the record as it now stands. */
export async function parkIfStoreMustWait(
  ports: WorkerPorts,
  record: PurchaseRecord,
): Promise<PurchaseRecord | undefined> {
  const { store } = record;
  if (record.status !== 'pending') return record;
  const health = await ports.health.recent(providerOf(store));
  if (!mustWait(health, store, ports.now())) return record;

  const reason = reasonToWait(health, store, ports.now());
  // This comes first, because a parked record has no message that could make up for a failure.
  await applyProvisional(ports, park(record, reason, ruleContextOf(ports)));
  const { after } = await updateRecord(ports, record, (current, context) => park(current, reason, context));
  await updateStoreHealth(ports, store, (current, context) => startProbeTimer(current, store, context));
  return after;
}

async function attemptIfDue(
  ports: WorkerPorts,
  found: PurchaseRecord,
  generation: number,
  deadline: number,
): Promise<PurchaseRecord | undefined> {
  const ready = found.generation === generation ? await parkIfStoreMustWait(ports, found) : found;
  if (!ready) return undefined;
  const leaseId = randomUUID();
  const { after: leased } = await updateRecord(ports, ready, (current, context) =>
    beginRetry(current, generation, leaseId, context),
  );
  if (!leased || !holdsLease(leased, leaseId)) return leased;

  const { record } = await attemptValidation(ports, leased, deadline);
  return record && parkIfStoreMustWait(ports, record);
}

/** Handles a purchase's message: makes the attempt that is due, and publishes what has been settled. */
export async function retryPurchase(
  ports: WorkerPorts,
  message: PurchaseMessage,
  deadline: number,
): Promise<MessageOutcome> {
  const found = await ports.records.get(message);
  // The caller's request may have failed to do this. Later retries would only repeat it.
  if (found?.status === 'pending' && found.budgetSpent <= 1) await recordOpenPurchase(ports, found);
  const record = found && (await attemptIfDue(ports, found, message.generation, deadline));
  if (record) await followUpSettlement(ports, record);
  if (record?.status !== 'pending' || record.generation !== message.generation) return { outcome: 'done' };

  // SQS would move the message by itself, but only after it had been delivered `maxAttempts` times.
  if (isOutOfAttempts(record)) {
    await ports.deadLetters.send(message, 0);
    return { outcome: 'done' };
  }
  return { outcome: 'later', seconds: secondsUntilNextDelivery(record, ports.now(), ports.settings.retry) };
}
