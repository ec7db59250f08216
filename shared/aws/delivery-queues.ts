import { GetQueueAttributesCommand } from '@aws-sdk/client-sqs';
import * as z from 'zod/mini';
import { tryParseJson } from '../lib/json.ts';
import type { DeliveryQueues, ForwardQueue } from '../ports/webhook.ts';
import type { OutgoingEvent } from '../rules/webhook/signed-headers.ts';
import { hasVariable, variable } from './environment.ts';
import { sendMessage, sqs } from './sqs.ts';

const deadLetterSchema = z.object({ formatVersion: z.literal(1), event: z.string() });
const forwardSchema = z.object({ formatVersion: z.literal(1), notificationId: z.string(), body: z.string() });
const eventSchema = z.object({ id: z.string().check(z.regex(/^[\w-]+$/)), type: z.string() });

const forwardMessage = (notificationId: string, body: string): string =>
  JSON.stringify({ formatVersion: 1, notificationId, body });

/** A message is an event as a topic delivered it, a notification to forward, or a dead letter that is sent again. Undefined for any other. */
export function eventInMessage(body: string): OutgoingEvent | undefined {
  const message = tryParseJson(body);
  const forward = forwardSchema.safeParse(message).data;
  if (forward) return { id: forward.notificationId, text: forward.body, isForward: true };
  const text = deadLetterSchema.safeParse(message).data?.event ?? body;
  const id = eventSchema.safeParse(tryParseJson(text)).data?.id;
  return id ? { id, text } : undefined;
}

/** A message that waits for its next attempt is "not visible". */
async function lengthOf(QueueUrl: string): Promise<number> {
  const { Attributes = {} } = await sqs().send(
    new GetQueueAttributesCommand({
      QueueUrl,
      AttributeNames: ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'],
    }),
  );
  return Object.values(Attributes).reduce((total, count) => total + Number(count), 0);
}

export const deliveryQueues: DeliveryQueues = {
  // A message that SQS moves keeps its age, and one that is sent gets the queue's whole 14 days.
  // https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/sqs-dead-letter-queues.html
  deadLetter: ({ id, text, isForward }) =>
    sendMessage(
      'DEAD_EVENTS_QUEUE_URL',
      isForward ? forwardMessage(id, text) : JSON.stringify({ formatVersion: 1, event: text }),
    ),

  async count() {
    if (!hasVariable('DELIVERY_QUEUE_URL')) return undefined;
    const [waiting, deadLettered] = await Promise.all([
      lengthOf(variable('DELIVERY_QUEUE_URL')),
      lengthOf(variable('DEAD_EVENTS_QUEUE_URL')),
    ]);
    return { waiting, deadLettered };
  },
};

export const forwardQueue: ForwardQueue = {
  send: (id, body) => sendMessage('DELIVERY_QUEUE_URL', forwardMessage(id, body.toString('base64'))),
};
