// Serves `POST /v1/purchases/{id}/dismiss`, with which an operator gives up on a pending or dead-lettered purchase. The
// purchase becomes rejected, and the action goes in the user's history.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { quickQueue } from '../shared/aws/purchase-queue.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { actorOf } from '../shared/lambda/http/actor.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { purchaseInPath, recordAfterAction, showPurchase } from '../shared/lambda/http/purchase-responses.ts';
import { accessStorage } from '../shared/lambda/wiring/access-storage.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { dismissPurchase } from '../shared/workflows/purchases/operator-actions.ts';

const ports = {
  ...runtime,
  ...accessStorage,
  ownerships: createOwnershipStore(storage),
  history: createHistory(storage),
  queue: quickQueue,
  accessQueue,
};

export const handler = apiHandler('dismiss-purchase', async (request, key) => {
  const record = recordAfterAction(await dismissPurchase(ports, await purchaseInPath(request), actorOf(request, key)));
  return { status: 200, body: { data: await showPurchase(record, key) } };
});
