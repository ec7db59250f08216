// Does the work that follows when a purchase settles, such as publishing its event. The write that settles a record
// also lists that work in it, so a crash cannot lose any. The retry worker, the dead-letter function and the sweep all
// call `followUpSettlement`, and each of its steps is safe to repeat.

import type { PurchaseEvent, RefundEvent } from '../../contract/purchase.ts';
import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { openNeededRevalidation } from '../../rules/purchases/apply-submission.ts';
import { type PurchaseRecord, unpublishedEventsOf } from '../../rules/purchases/purchase-record.ts';
import { finishFollowUp, needsFollowUp } from '../../rules/purchases/state-machine.ts';
import { goodsOf } from '../../rules/purchases/to-purchase.ts';
import { hasTransferToFinish, tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { followUpAccess } from '../access/purchase-effects.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { type RefundPorts, syncRefund } from './refunds.ts';
import { indexByToken } from './search-by-token.ts';
import { freeTokens, type OwnershipPorts, takeOwnership } from './token-ownership.ts';
import { finishTransfer } from './transfer-token.ts';
import { updateRecord, upsertRecord } from './update-record.ts';

export type FollowUpPorts = OwnershipPorts & RefundPorts & Uses<'profileRequests' | 'topic' | 'accessQueue'>;

/** Adds `token_id`, `product_id` and the like to an event that an earlier release stored without them. */
const withGoods = <Event extends PurchaseEvent | RefundEvent>(event: Event, record: PurchaseRecord): Event =>
  event.purchase.token_id ? event : { ...event, purchase: { ...event.purchase, ...goodsOf(record) } };

/**
 * Opens and enqueues the revalidation for a record whose `needsRevalidation` is set, which means that a submission
 * arrived during the call that validated it. Calling this twice opens only one.
 */
export async function startNeededRevalidation(
  ports: Uses<'records' | 'queue'>,
  validated: PurchaseRecord,
): Promise<void> {
  const opened = await upsertRecord(ports, { id: validated.id, kind: 'revalidation' }, undefined, (current, context) =>
    openNeededRevalidation(current, validated, context),
  );
  await enqueueIfRescheduled(ports, opened);
}

/** The follow-up work that only an App Store or Google Play purchase has. */
async function followUpMobile(ports: FollowUpPorts, record: PurchaseRecord): Promise<void> {
  const hasJustSettled = record.outbox.length > 0;
  // A store's notification finds the purchase only through this index, and the submission may have failed to write it.
  if (hasJustSettled) await indexByToken(ports, record);
  // The user has a profile after all, so a request for one that is still kept could only make a second.
  if (hasJustSettled && record.status === 'validated') await ports.profileRequests.discard(userKeyInId(record.id));
  // A refund may have arrived during the validation, and missed the purchase.
  if (record.needsAccessSync) await syncRefund(ports, record);
}

/**
 * Does whatever follow-up work the record still lists: finishes a transfer, frees a rejected purchase's tokens, opens a
 * needed revalidation, publishes its events, catches up with a refund, and has the buyer synced. It never throws. After
 * a failure the work stays listed and the sweep tries again, and a record does not expire while it has events to
 * publish.
 */
export async function followUpSettlement(ports: FollowUpPorts, record: PurchaseRecord): Promise<void> {
  if (!needsFollowUp(record)) return;
  try {
    if (hasTransferToFinish(record)) await finishTransfer(ports, record);
    if (record.status === 'rejected' && record.kind === 'validation') await freeTokens(ports, record);
    // Only an App Store purchase has several tokens. Its attempt may have relied on an ownership held by another
    // transaction of the same subscription. That one could still be rejected and free the token, so this one takes
    // over.
    if (record.status === 'validated' && tokenKeysOf(record).length > 1) await takeOwnership(ports, record);
    if (record.needsRevalidation) await startNeededRevalidation(ports, record);
    for (const event of unpublishedEventsOf(record)) await ports.topic.publish(withGoods(event, record));
    if (providerOf(record.store) === 'botsi') await followUpMobile(ports, record);
    if (record.needsAccessSync) await followUpAccess(ports, record);
    await updateRecord(ports, record, (current) => finishFollowUp(current, record));
  } catch (error) {
    ports.log.error('An event could not be published, or other follow-up work failed; sweep will try again', error, {
      purchase_id: record.id,
    });
    ports.measure({ PublishFailures: 1 });
  }
}
