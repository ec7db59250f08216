// Serves `POST /v1/webhooks/play-store`, to which Google's Pub/Sub pushes Google Play's notifications. The function
// records the notification in the snapshot of each user who has its token, and the access worker then rechecks the
// purchase at Botsi. A push that names no token, such as a test, is acknowledged and changes no user.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { queue } from '../shared/aws/purchase-queue.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { purchaseStorage } from '../shared/lambda/wiring/purchase-storage.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { recordTraffic } from '../shared/lambda/wiring/traffic.ts';
import { readPush } from '../shared/providers/play-store/read-push.ts';
import { handleGoogleNotification } from '../shared/workflows/access/store-notifications.ts';

const ports = {
  ...runtime,
  ...purchaseStorage,
  queue,
  accessQueue,
};

export const handler = apiHandler('play-store-webhook', async (request) => {
  const push = readPush(request.json(), ports.now());
  if (push.outcome !== 'unknown') await recordTraffic('heard_play_store', ports.now());
  if (push.outcome === 'notification') await handleGoogleNotification(ports, push.notification);
  return { status: 204 };
});
