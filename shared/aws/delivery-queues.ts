// Writes and reads the messages of the delivery queue and of its dead-letter queue. The delivery queue holds what the
// function `deliver-events` has to post: events for the webhook, and Apple's notifications that are forwarded to
// `appStore.forwardUrl`.

import { GetQueueAttributesCommand } from '@aws-sdk/client-sqs';
import * as z from 'zod/mini';
import { tryParseJson } from '../lib/json.ts';
import type { DeliveryQueues, ForwardQueue } from '../ports/webhook.ts';
import type { OutgoingEvent } from '../rules/webhook/signed-headers.ts';
import { hasVariable, variable } from './environment.ts';
import { sendMessage, sqs } from './sqs.ts';

/** A dead-lettered event. It comes back to the delivery queue in this form when an operator replays it. */
const deadLetterSchema = z.object({ formatVersion: z.literal(1), event: z.string() });
/** One of Apple's notifications that is to be forwarded. `body` is the Base64 of what Apple posted. */
const forwardSchema = z.object({ formatVersion: z.literal(1), notificationId: z.string(), body: z.string() });
const eventSchema = z.object({ id: z.string().check(z.regex(/^[\w-]+$/)), type: z.string() });

const forwardMessage = (notificationId: string, body: string): string =>
  JSON.stringify({ formatVersion: 1, notificationId, body });

/**
 * Reads a message of the delivery queue. The message is a notification to forward, a dead-lettered event that has been
 * replayed, or an event just as its topic delivered it. Returns undefined for anything else.
 */
export function eventInMessage(body: string): OutgoingEvent | undefined {
  const message = tryParseJson(body);
  const forward = forwardSchema.safeParse(message).data;
  if (forward) return { id: forward.notificationId, text: forward.body, isForward: true };
  const text = deadLetterSchema.safeParse(message).data?.event ?? body;
  const id = eventSchema.safeParse(tryParseJson(text)).data?.id;
  return id ? { id, text } : undefined;
}

/**
 * Roughly how many messages a queue holds. That includes those that wait for a retry, which SQS calls "not visible".
 */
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
  // The event is sent to the dead-letter queue as a new message, which is kept for that queue's whole 14 days. A
  // message that SQS moved there by itself would keep its age, and so be deleted sooner.
  // https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/sqs-dead-letter-queues.html
  deadLetter: ({ id, text, isForward }) =>
    sendMessage(
      'DEAD_EVENTS_QUEUE_URL',
      isForward ? forwardMessage(id, text) : JSON.stringify({ formatVersion: 1, event: text }),
    ),

  async count() {
    // The two queues are deployed only if the gateway has a URL to post to.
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
