// There are two ways to learn that a record's message is gone: it turns up in the dead-letter queue, or it never turns up.

import type { MessageOutcome, PurchaseMessage } from '../../ports/messaging.ts';
import type { PurchaseRecord, RecordKey } from '../../rules/purchases/purchase-record.ts';
import { overdueAt, secondsUntilNextDelivery } from '../../rules/purchases/retry-schedule.ts';
import { replaceLostMessage, retryNow } from '../../rules/purchases/state-machine.ts';
import { type FollowUpPorts, followUpSettlement } from './follow-up-settlement.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { keepFindableByToken } from './search-by-token.ts';
import { type RecordChange, updateRecord } from './update-record.ts';

async function repair(ports: FollowUpPorts, key: RecordKey, change: RecordChange): Promise<PurchaseRecord | undefined> {
  const found = await ports.records.get(key);
  if (!found) return undefined;
  const update = await updateRecord(ports, found, change);
  if (update.after?.generation !== update.before?.generation) ports.measure({ Requeued: 1 });
  const record = await enqueueIfRescheduled(ports, update);
  if (record?.status === 'dead_lettered') await keepFindableByToken(ports, record);
  if (record) await followUpSettlement(ports, record);
  return record;
}

/**
 * SQS counts deliveries, not attempts, so it can give up on a message before its purchase has used all its attempts.
 * The gateway then queues a new one. https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/sqs-dead-letter-queues.html
 */
export async function handleDeadLetter(ports: FollowUpPorts, message: PurchaseMessage): Promise<MessageOutcome> {
  const { generation } = message;
  const record = await repair(ports, message, (current, context) =>
    current.generation === generation ? replaceLostMessage(current, context) : current,
  );
  if (record?.status !== 'pending' || record.generation !== generation) return { outcome: 'done' };
  // The last attempt is still in flight, and may yet validate the purchase.
  return { outcome: 'later', seconds: secondsUntilNextDelivery(record, ports.now(), ports.settings.retry) };
}

/** With `all`, a pending purchase is queued for now whether or not its message is overdue. */
export async function sweepPurchase(ports: FollowUpPorts, key: RecordKey, { all }: { all: boolean }): Promise<void> {
  await repair(ports, key, (record, context) => {
    if (all) return retryNow(record, context);
    return overdueAt(record) <= context.now ? replaceLostMessage(record, context) : record;
  });
}
