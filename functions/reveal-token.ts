// Serves `POST /v1/purchases/{id}/reveal`, which gives an operator a purchase's whole token. Everywhere else a purchase
// shows only the token's last few characters. Each reveal goes in the user's history.

import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { actorOf } from '../shared/lambda/http/actor.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { noRequest, purchaseInPath } from '../shared/lambda/http/purchase-responses.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { revealToken } from '../shared/workflows/purchases/reveal-token.ts';

const history = createHistory(storage);

export const handler = apiHandler('reveal-token', async (request, key) => {
  const data = await revealToken({ ...runtime, history }, await purchaseInPath(request), actorOf(request, key));
  // Release 0.1.0 did not keep the request of a validated purchase, so such a purchase has no token to show.
  if (!data) throw noRequest();
  return { status: 200, body: { data } };
});
