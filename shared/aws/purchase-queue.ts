// Sends messages to the purchase queue, which the retry worker reads, and to its dead-letter queue.

import { ChangeMessageVisibilityCommand } from '@aws-sdk/client-sqs';
import type { PurchaseQueue } from '../ports/messaging.ts';
import { encodeMessage } from './message-format.ts';
import { sendMessage, sqs, withoutLongWait } from './sqs.ts';
import type { VariableName } from './variable-names.ts';

/**
 * The longest that SQS can delay a new message.
 * https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/quotas-messages.html
 */
const LONGEST_SEND_DELAY_SECONDS = 900;
/**
 * The longest that a received message is hidden for. SQS allows 12 hours, but counts them from the message's delivery
 * and refuses a request for more than is left, so this leaves a margin.
 * https://docs.aws.amazon.com/AWSSimpleQueueService/latest/APIReference/API_ChangeMessageVisibility.html
 */
const LONGEST_VISIBILITY_SECONDS = 11 * 3600;

const queueAt = (url: VariableName): PurchaseQueue => ({
  // A message that is due later than SQS can delay it arrives early, which does no harm. The retry worker hides an
  // early purchase message for the rest of the time. It drops an early probe timer, and the sweep later replaces that.
  send: (message, delaySeconds) =>
    sendMessage(url, encodeMessage(message), Math.min(delaySeconds, LONGEST_SEND_DELAY_SECONDS)),
});

export const queue = queueAt('QUEUE_URL');
export const deadLetters = queueAt('DEAD_LETTER_QUEUE_URL');

/**
 * The purchase queue, for a function that is answering a request. It waits only briefly for SQS and then throws,
 * because the sweep replaces a message that never arrives.
 */
export const quickQueue: PurchaseQueue = {
  send: (message, delaySeconds) => withoutLongWait(queue.send(message, delaySeconds)),
};

/** Has SQS deliver a received message again after `seconds`, or after 11 hours if that is sooner. */
export async function hideMessage(QueueUrl: string, ReceiptHandle: string, seconds: number): Promise<void> {
  const VisibilityTimeout = Math.min(seconds, LONGEST_VISIBILITY_SECONDS);
  await sqs().send(new ChangeMessageVisibilityCommand({ QueueUrl, ReceiptHandle, VisibilityTimeout }));
}
