import { secondsUntil } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { RecordUpdate } from './update-record.ts';

/**
 * Sends the message that will make the record's next attempt, or publish its events. It never throws:
 * the record is safe, and the sweep makes up for a message that was not sent.
 */
export async function enqueuePurchase(
  ports: Uses<'queue'>,
  { id, kind, generation, nextAttemptAt }: PurchaseRecord,
): Promise<void> {
  try {
    await ports.queue.send({ id, kind, generation }, secondsUntil(nextAttemptAt ?? 0, ports.now()));
  } catch (error) {
    ports.log.error('The purchase could not be queued; sweep will queue it', error, { purchase_id: id });
  }
}

/** Sends a new message if the update retired the record's old one, and gives the record as it now stands. */
export async function enqueueIfRescheduled(
  ports: Uses<'queue'>,
  { before, after }: RecordUpdate,
): Promise<PurchaseRecord | undefined> {
  if (after && !after.isParked && after.generation !== before?.generation) await enqueuePurchase(ports, after);
  return after;
}
