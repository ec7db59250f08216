// Gives a pending record a new queue message when its old one is gone, or dead-letters the record if it has no attempts
// left. Without this, the purchase would stay pending for ever.
//
// There are two ways to learn that a message is gone. It arrives in the dead-letter queue (`handleDeadLetter`), or the
// sweep finds that the record's attempt is overdue (`sweepPurchase`).

import type { MessageOutcome, PurchaseMessage } from '../../ports/messaging.ts';
import type { PurchaseRecord, RecordKey } from '../../rules/purchases/purchase-record.ts';
import { overdueAt, secondsUntilNextDelivery } from '../../rules/purchases/retry-schedule.ts';
import { isCurrentMessage, replaceLostMessage, retryNow } from '../../rules/purchases/state-machine.ts';
import { type FollowUpPorts, followUpSettlement } from './follow-up-settlement.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { keepFindableByToken } from './search-by-token.ts';
import { type RecordChange, updateRecord } from './update-record.ts';

/**
 * Applies `change` to a record, sends the new message if it needs one, and does any follow-up work that is left over.
 */
async function repair(ports: FollowUpPorts, key: RecordKey, change: RecordChange): Promise<PurchaseRecord | undefined> {
  const found = await ports.records.get(key);
  if (!found) return undefined;
  const update = await updateRecord(ports, found, change);
  if (update.after?.generation !== update.before?.generation) ports.measure({ Requeued: 1 });
  const record = await enqueueIfRescheduled(ports, update);
  // A dead-lettered record never expires, so its entry in the search by token must be made permanent too.
  if (record?.status === 'dead_lettered') await keepFindableByToken(ports, record);
  if (record) await followUpSettlement(ports, record);
  return record;
}

/**
 * Handles a purchase's message from the dead-letter queue. The retry worker sends it there when the attempts have run
 * out, and the record is then dead-lettered. But SQS counts deliveries, not attempts, so it can also move a message
 * whose purchase has attempts left. That purchase gets a new message.
 * https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/sqs-dead-letter-queues.html
 */
export async function handleDeadLetter(ports: FollowUpPorts, message: PurchaseMessage): Promise<MessageOutcome> {
  const { generation } = message;
  const record = await repair(ports, message, (current, context) =>
    isCurrentMessage(current, generation) ? replaceLostMessage(current, context) : current,
  );
  if (record?.status !== 'pending' || !isCurrentMessage(record, generation)) return { outcome: 'done' };
  // The last attempt is still in flight and may yet validate the purchase, so the message comes back afterwards.
  return { outcome: 'later', seconds: secondsUntilNextDelivery(record, ports.now(), ports.settings.retry) };
}

/**
 * Replaces a record's message if it is overdue, and does any follow-up work, such as publishing events. With `all`,
 * which an operator can pass to the sweep, a pending purchase is enqueued for now even if it is not overdue.
 */
export async function sweepPurchase(ports: FollowUpPorts, key: RecordKey, { all }: { all: boolean }): Promise<void> {
  await repair(ports, key, (record, context) => {
    if (all) return retryNow(record, context);
    return overdueAt(record) <= context.now ? replaceLostMessage(record, context) : record;
  });
}
