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

// The construct cannot check a URL that CloudFormation resolves during the deploy.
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
  // A newer release may have written it. It comes back until SQS moves it to the dead letters.
  if (!event) throw new Error('The message is unreadable');
  const [attempt, queuedAt] = [Number(attributes?.ApproximateReceiveCount ?? 1), Number(attributes?.SentTimestamp)];
  return deliverEvent(ports, { event, attempt, queuedAt });
});
