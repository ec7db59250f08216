// Serves `POST /v1/purchases/search`, with which an operator or viewer finds the purchases that were submitted with a
// token. The token comes in the body, and so stays out of URLs.

import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { searchRequest } from '../shared/contract/purchase-filters.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { showPurchases } from '../shared/lambda/http/purchase-responses.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { searchByToken } from '../shared/workflows/purchases/search-by-token.ts';

const records = createPurchaseRecords(storage);
const ownerships = createOwnershipStore(storage);

export const handler = apiHandler('search-purchases', async (request, key) => {
  const { token } = parseInput(searchRequest, request.json());
  const found = await searchByToken({ records, ownerships }, token);
  return { status: 200, body: { data: await showPurchases(found, key) } };
});
