import type { Uses } from '../../ports/ports.ts';
import { holdsLease, isLeased } from '../../rules/purchases/lease.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { BUSY, pollUntil } from '../poll.ts';
import { type RecordChange, type RecordUpdate, updateRecord } from './update-record.ts';

/**
 * Waits until a record's lease is free, and then applies `take`, which must take the lease under `leaseId`. Returns
 * that update, or undefined if the deadline passes first or the purchase is erased.
 *
 * A submission uses this to get its own call to the provider after the one in flight. An erasure uses it so that no
 * attempt is in flight when the record is deleted.
 */
export async function waitForLease(
  ports: Uses<'records'>,
  record: PurchaseRecord,
  { leaseId, deadline }: { leaseId: string; deadline: number },
  take: RecordChange,
): Promise<RecordUpdate | undefined> {
  const result = await pollUntil(ports, deadline, async (isFirstTry) => {
    const current = isFirstTry ? record : await ports.records.get(record);
    if (!current || ports.now() >= deadline) return undefined;
    const update = await updateRecord(ports, current, (latest, context) =>
      isLeased(latest, context.now) ? latest : take(latest, context),
    );
    return update.after && holdsLease(update.after, leaseId) ? update : BUSY;
  });
  return result === BUSY ? undefined : result;
}
