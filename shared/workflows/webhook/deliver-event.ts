// Delivers one message of the delivery queue, for the `deliver-events` function. The message is either an event for the
// webhook at `events.url`, or one of Apple's notifications that is forwarded to `appStore.forwardUrl`.

import { DOCTOR } from '../../contract/self-check.ts';
import type { MessageOutcome } from '../../ports/messaging.ts';
import type { Uses } from '../../ports/ports.ts';
import { ruleContextOf } from '../../ports/runtime.ts';
import type { Destination, PostResult } from '../../ports/webhook.ts';
import { type Delivery, LATE_AFTER_MS, secondsUntilNextAttempt } from '../../rules/webhook/next-attempt.ts';
import { signedHeaders } from '../../rules/webhook/signed-headers.ts';

type DeliveryPorts = Uses<'endpoints' | 'signingKeys' | 'deliveryQueues' | 'deliveryHealth' | 'selfChecks'>;

const destinationOf = ({ event }: Delivery): Destination => (event.isForward ? 'forward' : 'events');

/** Posts an event with the gateway's signature, or a forwarded notification exactly as Apple sent it. */
async function post(ports: DeliveryPorts, delivery: Delivery): Promise<PostResult> {
  const { event } = delivery;
  const endpoint = ports.endpoints[destinationOf(delivery)];
  if (!endpoint) return { outcome: 'failed', error: 'the URL is no longer set' };
  if (event.isForward) return endpoint.post(Buffer.from(event.text, 'base64'), {});

  const keys = await ports.signingKeys.get().catch((error) => ports.log.error('An event cannot be signed', error));
  if (!keys) return { outcome: 'failed', error: 'the signing secret cannot be read' };
  return endpoint.post(event.text, signedHeaders(event, keys, ports.now()));
}

/** Logs the result of a post, and has a failed delivery retried later or moved to the dead-letter queue. */
async function decideMessageOutcome(
  ports: DeliveryPorts,
  delivery: Delivery,
  result: PostResult,
): Promise<MessageOutcome> {
  const fields = { event_id: delivery.event.id, destination: destinationOf(delivery), attempt: delivery.attempt };
  if (result.outcome === 'delivered') {
    ports.log.info('An event was delivered', fields);
    // The doctor's self-check causes an event about a made-up user whose id contains `DOCTOR`. Recording that it was
    // delivered shows the doctor that this function works.
    if (delivery.event.text.includes(DOCTOR)) await ports.selfChecks.answer('deliver-events');
    return { outcome: 'done' };
  }
  ports.log.warn('An event was not delivered', { ...fields, reason: result.error });
  if (ports.now() - delivery.queuedAt >= LATE_AFTER_MS) ports.measure({ LateDeliveries: 1 });

  const seconds = secondsUntilNextAttempt(delivery, result.retryAfter, ruleContextOf(ports));
  if (seconds !== undefined) return { outcome: 'later', seconds };
  await ports.deliveryQueues.deadLetter(delivery.event);
  ports.log.warn('An event was dead-lettered', fields);
  return { outcome: 'done' };
}

/**
 * Posts one event or notification, and records the result for `GET /v1/status`. Returns whether the queue message is to
 * be deleted or delivered again later. A failure to record the result is only logged, so that an event that got through
 * is not posted again.
 */
export async function deliverEvent(ports: DeliveryPorts, delivery: Delivery): Promise<MessageOutcome> {
  const startedAt = ports.now();
  const result = await post(ports, delivery);
  await ports.deliveryHealth
    .record(destinationOf(delivery), result, startedAt)
    .catch((error) => ports.log.error("The webhook's health could not be updated", error));
  return decideMessageOutcome(ports, delivery, result);
}
