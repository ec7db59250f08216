// Builds the Lambda handlers of the background functions that retry their SQS messages: the retry worker, the
// dead-letter function and `deliver-events`. Each message is either done and deleted, or delivered again later.

import type { SQSBatchResponse } from 'aws-lambda';
import * as z from 'zod/mini';
import { settings } from '../aws/environment.ts';
import { log } from '../aws/log.ts';
import { decodeMessage } from '../aws/message-format.ts';
import { hideMessage } from '../aws/purchase-queue.ts';
import type { Worker } from '../contract/self-check.ts';
import type { MessageOutcome, ProbeTimerMessage, PurchaseMessage } from '../ports/messaging.ts';
import { deadlineOf } from './deadline.ts';
import { type Handler, workerHandler } from './invoke.ts';
import { selfChecks } from './wiring/self-checks.ts';

const recordSchema = z.object({
  messageId: z.string(),
  receiptHandle: z.string(),
  body: z.string(),
  attributes: z.optional(z.partial(z.object({ ApproximateReceiveCount: z.string(), SentTimestamp: z.string() }))),
});
export const batchSchema = z.object({ Records: z.array(recordSchema) });
type QueueRecord = z.infer<typeof recordSchema>;

/** Logs an unexpected error, and has the message delivered again after the shortest retry delay. */
function retryAfterError(error: unknown, fields: Record<string, string>): MessageOutcome {
  log.error('A message could not be handled', error, fields);
  return { outcome: 'later', seconds: Math.min(...settings.retry.delaysSeconds) };
}

/**
 * Builds a handler that works on all the messages of a batch at once. A message that is to come back later is hidden
 * for its delay, and is reported to Lambda as failed, because Lambda deletes every other message.
 * https://docs.aws.amazon.com/lambda/latest/dg/services-sqs-errorhandling.html
 */
export function batchHandler(
  worker: Worker,
  queueUrl: string,
  handle: (record: QueueRecord, deadline: number) => Promise<MessageOutcome>,
): Handler<SQSBatchResponse> {
  async function failuresIn(record: QueueRecord, deadline: number): Promise<SQSBatchResponse['batchItemFailures']> {
    const fields = { message_id: record.messageId };
    const result = await handle(record, deadline).catch((error) => retryAfterError(error, fields));
    if (result.outcome === 'done') return [];
    await hideMessage(queueUrl, record.receiptHandle, result.seconds).catch((error) =>
      log.error("A delay could not be set; the queue's own timeout applies", error, fields),
    );
    return [{ itemIdentifier: record.messageId }];
  }

  return workerHandler(worker, async (event, context) => {
    const deadline = deadlineOf(context);
    const failures = await Promise.all(batchSchema.parse(event).Records.map((record) => failuresIn(record, deadline)));
    return { batchItemFailures: failures.flat() };
  });
}

interface QueueWork {
  readonly queueUrl: string;
  handle(message: PurchaseMessage | ProbeTimerMessage, deadline: number): Promise<MessageOutcome>;
  /** What to do with a message that this release cannot read. */
  readonly unreadable: MessageOutcome;
}

/**
 * Builds a `batchHandler` for the purchase queue or its dead-letter queue. It decodes each message, and gives those
 * about a purchase or a probe timer to `handle`. A self-check message, which `doctor --deep` causes, is answered here
 * by recording that this function runs.
 */
export function queueHandler(worker: Worker, { queueUrl, handle, unreadable }: QueueWork): Handler<SQSBatchResponse> {
  return batchHandler(worker, queueUrl, async ({ messageId, body }, deadline) => {
    const message = decodeMessage(body);
    if (!message) {
      log.warn('A message is unreadable', { message_id: messageId });
      return unreadable;
    }
    if (message.kind === 'self-check') return selfChecks.answer(worker).then(() => ({ outcome: 'done' }));
    return handle(message, deadline).catch((error) =>
      retryAfterError(error, message.kind === 'probe-timer' ? { store: message.store } : { purchase_id: message.id }),
    );
  });
}
