import { ChangeMessageVisibilityCommand } from '@aws-sdk/client-sqs';
import type { PurchaseQueue } from '../ports/messaging.ts';
import { encodeMessage } from './message-format.ts';
import { sendMessage, sqs, withoutLongWait } from './sqs.ts';
import type { VariableName } from './variable-names.ts';

/** https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/quotas-messages.html */
const LONGEST_SEND_DELAY_SECONDS = 900;
/**
 * The limit is 12 hours from the delivery, and asking for more than is left is an error.
 * https://docs.aws.amazon.com/AWSSimpleQueueService/latest/APIReference/API_ChangeMessageVisibility.html
 */
const LONGEST_VISIBILITY_SECONDS = 11 * 3600;

const queueAt = (url: VariableName): PurchaseQueue => ({
  // A message that is due later than SQS can delay it arrives early. A purchase's is then hidden for the rest of
  // the time, and a store's is dropped and replaced by the sweep.
  send: (message, delaySeconds) =>
    sendMessage(url, encodeMessage(message), Math.min(delaySeconds, LONGEST_SEND_DELAY_SECONDS)),
});

export const queue = queueAt('QUEUE_URL');
export const deadLetters = queueAt('DEAD_LETTER_QUEUE_URL');

/** The same queue, for a function whose caller is waiting. */
export const quickQueue: PurchaseQueue = {
  send: (message, delaySeconds) => withoutLongWait(queue.send(message, delaySeconds)),
};

export async function hideMessage(QueueUrl: string, ReceiptHandle: string, seconds: number): Promise<void> {
  const VisibilityTimeout = Math.min(seconds, LONGEST_VISIBILITY_SECONDS);
  await sqs().send(new ChangeMessageVisibilityCommand({ QueueUrl, ReceiptHandle, VisibilityTimeout }));
}
