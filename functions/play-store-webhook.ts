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
