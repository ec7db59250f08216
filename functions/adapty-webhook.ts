// Serves `POST /v1/webhooks/adapty`, to which Adapty posts a notification when a profile changes. The function
// refreshes each user whom the notification names: it reads their profile from Adapty and stores it in their snapshot.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { unavailable } from '../shared/contract/api-error.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { providers } from '../shared/lambda/wiring/providers.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { recordTraffic } from '../shared/lambda/wiring/traffic.ts';
import { SECOND } from '../shared/lib/time.ts';
import { usersIn, webhookSchema } from '../shared/providers/adapty/read-webhook.ts';
import { handleWebhook } from '../shared/workflows/access/adapty/handle-webhook.ts';

/**
 * How long the refreshes may take. Adapty waits 10 s for our answer, and a cold start comes out of those.
 * https://adapty.io/docs/set-up-webhook-integration
 */
const REFRESH_TIME_MS = 7 * SECOND;

const ports = { ...runtime, snapshots: createSnapshotStore(storage), providers, accessQueue };

export const handler = apiHandler('adapty-webhook', async (request) => {
  const arrivedAt = ports.now();
  const event = webhookSchema.parse(request.json());
  await recordTraffic('heard_adapty', arrivedAt);
  // Adapty verifies a webhook URL by posting `adapty_check`, and expects that value back.
  if (event.adapty_check !== undefined) return { status: 200, body: { adapty_check_response: event.adapty_check } };

  const result = await handleWebhook(ports, usersIn(event), arrivedAt + REFRESH_TIME_MS);
  // A 5xx makes Adapty send the notification again, which is another chance to read the profiles.
  if (result.outcome === 'failed')
    throw unavailable('refresh_failed', 'a profile could not be read again: send the event again');
  return { status: 200, body: { data: { refreshed: result.count } } };
});
