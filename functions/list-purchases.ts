// Serves `GET /v1/purchases`, which gives an operator or viewer one page of the purchases that match the query's
// filters, newest first.

import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createPurchaseIndex } from '../shared/aws/table/purchases/purchase-index.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { toCursor } from '../shared/contract/paging.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { listQuery } from '../shared/contract/purchase-filters.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { showPurchases } from '../shared/lambda/http/purchase-responses.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { listPurchases } from '../shared/workflows/purchases/list-purchases.ts';

const ports = {
  records: createPurchaseRecords(storage),
  purchaseIndex: createPurchaseIndex(storage),
  // A user's snapshot names their Botsi profile, whose purchases are listed as theirs too.
  snapshots: createSnapshotStore(storage),
};

export const handler = apiHandler('list-purchases', async (request, callerKey) => {
  const page = await listPurchases(ports, parseInput(listQuery, request.query));
  return {
    status: 200,
    body: { data: await showPurchases(page.records, callerKey), next_cursor: toCursor(page.next) },
  };
});
