// Sends a record's message to the purchase queue, from which the retry worker gets it. A message holds only the
// record's key and generation. Everything else stays in the table.

import { secondsUntil } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { RecordUpdate } from './update-record.ts';

/**
 * Sends the message that will make the record's next attempt, delayed until that is due. For a settled record it is
 * sent at once, and has the events published. This function never throws: the record is already stored, and the sweep
 * makes up for a message that was not sent.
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

/**
 * Sends a new message if an update raised the record's generation, since the old message will then be dropped. A parked
 * record gets none, because its store's probe timer looks after it. Returns the record as the update left it.
 */
export async function enqueueIfRescheduled(
  ports: Uses<'queue'>,
  { before, after }: RecordUpdate,
): Promise<PurchaseRecord | undefined> {
  if (after && !after.isParked && after.generation !== before?.generation) await enqueuePurchase(ports, after);
  return after;
}
