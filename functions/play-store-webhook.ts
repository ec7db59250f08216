// Serves `POST /v1/webhooks/play-store`, to which Google's Pub/Sub pushes Google Play's notifications. They are not
// signed, so only the token is taken from them. The function records the notification in the snapshot of each user who
// has that token, and the access worker then rechecks the purchase at Botsi. A push that names no token, such as a
// test, is acknowledged and ignored.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { createAppleStorage } from '../shared/aws/table/access/apple-data.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createTokenUsers } from '../shared/aws/table/access/token-users.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { tokenInPush } from '../shared/providers/play-store/read-push.ts';
import { handleGoogleNotification } from '../shared/workflows/access/store-notifications.ts';

const ports = {
  ...runtime,
  snapshots: createSnapshotStore(storage),
  appleData: createAppleStorage(storage),
  tokenUsers: createTokenUsers(storage),
  records: createPurchaseRecords(storage),
  accessQueue,
};

export const handler = apiHandler('play-store-webhook', async (request) => {
  const token = tokenInPush(request.json());
  if (token) await handleGoogleNotification(ports, token);
  return { status: 204 };
});
