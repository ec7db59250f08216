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
  if (!data) throw noRequest();
  return { status: 200, body: { data } };
});
