import type { PurchaseEvent } from '../../contract/purchase.ts';
import type { Uses } from '../../ports/ports.ts';
import { openNeededRevalidation } from '../../rules/purchases/apply-submission.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { finishFollowUp, needsFollowUp } from '../../rules/purchases/state-machine.ts';
import { goodsOf } from '../../rules/purchases/to-purchase.ts';
import { hasTransferToFinish, tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { followUpAccess } from '../access/purchase-effects.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { freeTokens, type OwnershipPorts, takeOwnership } from './token-ownership.ts';
import { finishTransfer } from './transfer-token.ts';
import { updateRecord, upsertRecord } from './update-record.ts';

export type FollowUpPorts = OwnershipPorts & Uses<'queue' | 'topic' | 'appleData' | 'accessQueue'>;

/** An event that an earlier release stored names neither token nor product. */
const withGoods = (event: PurchaseEvent, record: PurchaseRecord): PurchaseEvent =>
  event.purchase.token_id ? event : { ...event, purchase: { ...event.purchase, ...goodsOf(record) } };

/** It is safe to repeat. */
export async function startNeededRevalidation(
  ports: Uses<'records' | 'queue'>,
  validated: PurchaseRecord,
): Promise<void> {
  const opened = await upsertRecord(ports, { id: validated.id, kind: 'revalidation' }, undefined, (current, context) =>
    openNeededRevalidation(current, validated, context),
  );
  await enqueueIfRescheduled(ports, opened);
}

/**
 * Does what a settled record still lists as undone: finishes a transfer, frees a rejected purchase's tokens, opens a revalidation that is
 * owed, and publishes events. It never throws. The record cannot expire meanwhile, and the sweep tries again.
 */
export async function followUpSettlement(ports: FollowUpPorts, record: PurchaseRecord): Promise<void> {
  if (!needsFollowUp(record)) return;
  try {
    if (hasTransferToFinish(record)) await finishTransfer(ports, record);
    if (record.status === 'rejected' && record.kind === 'validation') await freeTokens(ports, record);
    // Its attempt may have relied on the claim of another transaction of the same subscription.
    if (record.status === 'validated' && tokenKeysOf(record).length > 1) await takeOwnership(ports, record);
    if (record.needsRevalidation) await startNeededRevalidation(ports, record);
    for (const event of record.outbox) await ports.topic.publish(withGoods(event, record));
    if (record.needsAccessSync) await followUpAccess(ports, record);
    await updateRecord(ports, record, (current) => finishFollowUp(current, record));
  } catch (error) {
    ports.log.error('An event could not be published, or other follow-up work failed; sweep will try again', error, {
      purchase_id: record.id,
    });
    ports.measure({ PublishFailures: 1 });
  }
}
