// Serves `GET /v1/purchases/{id}`, which shows one purchase, so that a backend can follow a pending one. An operator or
// viewer key is also shown the token's owner and what operators have done to the purchase.

import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { purchaseInPath, showPurchase } from '../shared/lambda/http/purchase-responses.ts';

export const handler = apiHandler('get-purchase', async (request, key) => ({
  status: 200,
  body: { data: await showPurchase(await purchaseInPath(request), key) },
}));
