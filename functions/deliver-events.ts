// The background function that reads the delivery queue. It posts each of the gateway's events to `events.url` as a
// signed webhook, and forwards Apple's notifications to `appStore.forwardUrl`. A message whose post fails stays in the
// queue, and is tried again later.

import { deliveryQueues, eventInMessage } from '../shared/aws/delivery-queues.ts';
import { hasVariable, variable } from '../shared/aws/environment.ts';
import { cachedSecret } from '../shared/aws/secrets.ts';
import { createSelfChecks } from '../shared/aws/table/health/self-checks.ts';
import { createDeliveryHealth } from '../shared/aws/table/webhook/delivery-health.ts';
import { EVENTS_URL_RULE, isEventsUrl } from '../shared/contract/settings.ts';
import { parseSigningKeys } from '../shared/contract/webhook.ts';
import { batchHandler } from '../shared/lambda/queue-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { createWebhookEndpoint } from '../shared/providers/webhook-endpoint.ts';
import { deliverEvent } from '../shared/workflows/webhook/deliver-event.ts';

// The URL is checked here as well as in the CDK construct, which cannot check a value that CloudFormation resolves only
// during the deploy.
const url = hasVariable('EVENTS_URL') ? variable('EVENTS_URL') : undefined;
if (url && !isEventsUrl(url)) throw new Error(`events.url ${EVENTS_URL_RULE}`);
const forwardUrl = runtime.settings.appStore?.forwardUrl;

const ports = {
  ...runtime,
  deliveryQueues,
  deliveryHealth: createDeliveryHealth(storage),
  selfChecks: createSelfChecks(storage),
  endpoints: {
    events: url ? createWebhookEndpoint(url) : undefined,
    forward: forwardUrl ? createWebhookEndpoint(forwardUrl) : undefined,
  },
  signingKeys: cachedSecret('signing', (secret) => [...parseSigningKeys(secret).values()]),
};

export const handler = batchHandler('deliver-events', variable('DELIVERY_QUEUE_URL'), async ({ body, attributes }) => {
  const event = eventInMessage(body);
  // An unreadable message may have been written by a newer release, so it must not be deleted. Throwing makes it come
  // back, until SQS moves it to the dead-letter queue.
  if (!event) throw new Error('The message is unreadable');
  const [attempt, queuedAt] = [Number(attributes?.ApproximateReceiveCount ?? 1), Number(attributes?.SentTimestamp)];
  return deliverEvent(ports, { event, attempt, queuedAt });
});
