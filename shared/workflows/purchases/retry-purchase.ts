// The retry worker's handling of one purchase's queue message, for the `reconcile` function. The same message makes
// attempt after attempt: between them it is hidden in the queue until the next one is due.

import { randomUUID } from 'node:crypto';
import { providerOf } from '../../contract/stores.ts';
import type { MessageOutcome, PurchaseMessage } from '../../ports/messaging.ts';
import type { Uses } from '../../ports/ports.ts';
import { ruleContextOf } from '../../ports/runtime.ts';
import { mustPark, reasonToWait, startProbeTimer } from '../../rules/health/store-outage.ts';
import { holdsLease } from '../../rules/purchases/lease.ts';
import { park } from '../../rules/purchases/parking.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { isOutOfAttempts, secondsUntilNextDelivery } from '../../rules/purchases/retry-schedule.ts';
import { beginRetry, isCurrentMessage } from '../../rules/purchases/state-machine.ts';
import { applyProvisional } from '../access/provisional-access.ts';
import { recordOpenPurchase } from '../access/purchase-effects.ts';
import { updateStoreHealth } from '../health/store-health.ts';
import { attemptValidation, type ValidationPorts } from './attempt-validation.ts';
import { type FollowUpPorts, followUpSettlement } from './follow-up-settlement.ts';
import { updateRecord } from './update-record.ts';

export type WorkerPorts = ValidationPorts & FollowUpPorts & Uses<'deadLetters' | 'recordTraffic'>;

/**
 * Does a settled record's follow-up work and, if it is validated, notes for the status that its store works. Every
 * validation reaches the retry worker within seconds, even one that a submission made, so no caller waits for it.
 */
export async function followUpInWorker(ports: WorkerPorts, record: PurchaseRecord): Promise<void> {
  await followUpSettlement(ports, record);
  const accepted = record.status === 'validated' && record.attempts.findLast(({ error }) => error === null);
  if (accepted) await ports.recordTraffic(`validated_${record.store}`, Date.parse(accepted.at));
}

/**
 * Parks a pending record if its store is down or its provider has asked for a pause, and makes sure that the store's
 * probe timer is running to resume it. Returns the record as it then stands, or undefined if it has been erased.
 */
export async function parkIfNeeded(ports: WorkerPorts, record: PurchaseRecord): Promise<PurchaseRecord | undefined> {
  const { store } = record;
  if (record.status !== 'pending') return record;
  const health = await ports.health.recent(providerOf(store));
  if (!mustPark(health, store, ports.now())) return record;

  const reason = reasonToWait(health, store, ports.now());
  // Provisional access is given before the record is stored as parked. If giving it fails, the queue message is
  // delivered again. A parked record would have no message left to make up for the failure.
  await applyProvisional(ports, park(record, reason, ruleContextOf(ports)));
  const { after } = await updateRecord(ports, record, (current, context) => park(current, reason, context));
  await updateStoreHealth(ports, store, (current, context) => startProbeTimer(current, store, context));
  return after;
}

/**
 * Makes an attempt if the message with this `generation` is the record's current one, an attempt is due and the lease
 * is free. If the store is down, either before the attempt or after it, the record is parked.
 */
async function attemptIfDue(
  ports: WorkerPorts,
  found: PurchaseRecord,
  generation: number,
  deadline: number,
): Promise<PurchaseRecord | undefined> {
  const ready = isCurrentMessage(found, generation) ? await parkIfNeeded(ports, found) : found;
  if (!ready) return undefined;
  const leaseId = randomUUID();
  const { after: leased } = await updateRecord(ports, ready, (current, context) =>
    beginRetry(current, generation, leaseId, context),
  );
  if (!leased || !holdsLease(leased, leaseId)) return leased;

  const { record } = await attemptValidation(ports, leased, deadline);
  return record && parkIfNeeded(ports, record);
}

/**
 * Makes the attempt that is due, and does the follow-up work of a settled record, such as publishing its event. Returns
 * whether the message is to be deleted (`done`) or delivered again for the next attempt (`later`).
 */
export async function retryPurchase(
  ports: WorkerPorts,
  message: PurchaseMessage,
  deadline: number,
): Promise<MessageOutcome> {
  const found = await ports.records.get(message);
  // The buyer's snapshot must know of a pending purchase, or an access check could answer "no" from the snapshot alone.
  // The submission may have failed to record it there, so that is repeated up to the first retry, but not on later
  // ones.
  if (found?.status === 'pending' && found.budgetSpent <= 1) await recordOpenPurchase(ports, found);
  const record = found && (await attemptIfDue(ports, found, message.generation, deadline));
  if (record) await followUpInWorker(ports, record);
  if (record?.status !== 'pending' || !isCurrentMessage(record, message.generation)) return { outcome: 'done' };

  // The dead-letter function settles a record that is out of attempts. SQS would move the message to its queue unaided,
  // but only after `maxAttempts` deliveries, which may be many more than the message has had.
  if (isOutOfAttempts(record)) {
    await ports.deadLetters.send(message, 0);
    return { outcome: 'done' };
  }
  return { outcome: 'later', seconds: secondsUntilNextDelivery(record, ports.now(), ports.settings.retry) };
}
