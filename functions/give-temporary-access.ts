// Serves `PUT /v1/users/{customer_user_id}/temporary-access/{access_level_id}`, with which an operator gives a user a
// level until `expires_at`, for up to 90 days. No provider is involved. The action goes in the user's history.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { levelPath, temporaryAccessRequest } from '../shared/contract/access-requests.ts';
import { ApiError } from '../shared/contract/api-error.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { actorOf } from '../shared/lambda/http/actor.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { parseEnd } from '../shared/lib/time.ts';
import { problemWithExpiry, problemWithLevel, toTemporaryAccess } from '../shared/rules/access/temporary/grants.ts';
import { giveTemporaryAccess } from '../shared/workflows/access/temporary-access.ts';

const ports = { ...runtime, snapshots: createSnapshotStore(storage), history: createHistory(storage), accessQueue };

/** Throws a 400 that names the field, if there is a problem with it. */
function throwIfProblem(field: string, problem: string | undefined): void {
  if (problem) throw new ApiError(400, 'value_error', problem, { problems: [{ path: [field], message: problem }] });
}

export const handler = apiHandler('give-temporary-access', async (request, key) => {
  const { customer_user_id, access_level_id: levelId } = parseInput(levelPath, request.pathParameters());
  const expiresAt = parseEnd(parseInput(temporaryAccessRequest, request.json()).expires_at) ?? 0;
  throwIfProblem('access_level_id', problemWithLevel(levelId, ports.settings));
  throwIfProblem('expires_at', problemWithExpiry(expiresAt, ports.now()));

  const grant = await giveTemporaryAccess(ports, customer_user_id, { levelId, expiresAt }, actorOf(request, key));
  return { status: 200, body: { data: toTemporaryAccess(grant) } };
});
