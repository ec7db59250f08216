// Serves `POST /v1/webhooks/play-store`, to which Google's Pub/Sub pushes Google Play's notifications. They are not
// signed, so only the token is taken from them. The function records the notification in the snapshot of each user who
// has that token, and the access worker then rechecks the purchase at Botsi. A push that names no token, such as a
// test, is acknowledged and ignored.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { accessStorage } from '../shared/lambda/wiring/access-storage.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { tokenInPush } from '../shared/providers/play-store/read-push.ts';
import { handleGoogleNotification } from '../shared/workflows/access/store-notifications.ts';

const ports = {
  ...runtime,
  ...accessStorage,
  accessQueue,
};

export const handler = apiHandler('play-store-webhook', async (request) => {
  const token = tokenInPush(request.json());
  if (token) await handleGoogleNotification(ports, token);
  return { status: 204 };
});
