import { accessQueue } from '../shared/aws/access-queue.ts';
import { quickQueue } from '../shared/aws/purchase-queue.ts';
import { history } from '../shared/aws/table/history.ts';
import { records } from '../shared/aws/table/purchase-records.ts';
import { snapshots } from '../shared/aws/table/snapshot-store.ts';
import { claims } from '../shared/aws/table/token-claims.ts';
import { actorOf } from '../shared/lambda/http/actor.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { purchaseInPath, recordAfterAction, showPurchase } from '../shared/lambda/http/purchase-responses.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { dismissPurchase } from '../shared/workflows/purchases/operator-actions.ts';

const ports = { ...runtime, records, claims, snapshots, history, queue: quickQueue, accessQueue };

export const handler = apiHandler('dismiss-purchase', async (request, key) => {
  const record = recordAfterAction(await dismissPurchase(ports, await purchaseInPath(request), actorOf(request, key)));
  return { status: 200, body: { data: await showPurchase(record, key) } };
});
