import { quickQueue } from '../aws/purchase-queue.ts';
import { createSnapshotStore } from '../aws/table/access/snapshot-store.ts';
import { createHistory } from '../aws/table/history/history-store.ts';
import { createOwnershipStore } from '../aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../aws/table/purchases/purchase-records.ts';
import type { OperationName } from '../contract/operations.ts';
import type { replayPurchase } from '../workflows/purchases/operator-actions.ts';
import { actorOf } from './http/actor.ts';
import { type ApiHandler, apiHandler } from './http/api-handler.ts';
import { acceptedHeaders, purchaseInPath, recordAfterAction, showPurchase } from './http/purchase-responses.ts';
import { runtime } from './wiring/runtime.ts';
import { storage } from './wiring/storage.ts';

const ports = {
  ...runtime,
  records: createPurchaseRecords(storage),
  ownerships: createOwnershipStore(storage),
  snapshots: createSnapshotStore(storage),
  history: createHistory(storage),
  queue: quickQueue,
};

/**
 * Builds the handler of an operator's route that has one purchase tried again: a replay or a transfer. `act` changes
 * the purchase and enqueues it. The answer is a 202, because the retry worker makes the attempt.
 */
export function replayHandler(name: OperationName, act: typeof replayPurchase): ApiHandler {
  return apiHandler(name, async (request, key) => {
    const record = recordAfterAction(await act(ports, await purchaseInPath(request), actorOf(request, key)));
    return { status: 202, body: { data: await showPurchase(record, key) }, headers: acceptedHeaders(request, record) };
  });
}
