// Serves `DELETE /v1/users/{customer_user_id}/temporary-access/{access_level_id}`, with which an operator ends a user's
// temporary access to one level. The action goes in the user's history.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { levelPath } from '../shared/contract/access-requests.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { actorOf } from '../shared/lambda/http/actor.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { endTemporaryAccess } from '../shared/workflows/access/temporary-access.ts';

const ports = { ...runtime, snapshots: createSnapshotStore(storage), history: createHistory(storage), accessQueue };

export const handler = apiHandler('end-temporary-access', async (request, key) => {
  const { customer_user_id, access_level_id } = parseInput(levelPath, request.pathParameters());
  await endTemporaryAccess(ports, customer_user_id, access_level_id, actorOf(request, key));
  return { status: 204 };
});
