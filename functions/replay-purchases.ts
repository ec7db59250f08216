// Serves `POST /v1/replays`, with which an operator replays many purchases, such as all that were dead-lettered. One
// request replays those on one page of the list that match the body's filter. The caller repeats the request with
// `next_cursor` until that is null.

import { quickQueue } from '../shared/aws/purchase-queue.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createPurchaseIndex } from '../shared/aws/table/purchases/purchase-index.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { toCursor } from '../shared/contract/paging.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { replaysRequest } from '../shared/contract/purchase-filters.ts';
import { actorOf } from '../shared/lambda/http/actor.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { replayPage } from '../shared/workflows/purchases/operator-actions.ts';

const ports = {
  ...runtime,
  records: createPurchaseRecords(storage),
  purchaseIndex: createPurchaseIndex(storage),
  ownerships: createOwnershipStore(storage),
  snapshots: createSnapshotStore(storage),
  history: createHistory(storage),
  queue: quickQueue,
};

export const handler = apiHandler('replay-purchases', async (request, key) => {
  const { cursor, ...filter } = parseInput(replaysRequest, request.json());
  const { replayed, next } = await replayPage(ports, filter, cursor, actorOf(request, key));
  return { status: 200, body: { data: { replayed }, next_cursor: toCursor(next) } };
});
