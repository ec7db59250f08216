// Serves the access check: `GET /v1/users/{customer_user_id}/access` for all of a user's levels, and the same path with
// `/{access_level_id}` for one. The caller's `Cache-Control` header says how old the answer may be. An unknown is
// answered with a 503, so that it cannot be mistaken for a "no".

import { accessPath } from '../shared/contract/access-requests.ts';
import { unavailable } from '../shared/contract/api-error.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { freshnessWanted, measureDecisions } from '../shared/lambda/http/access-responses.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { accessCheckPorts } from '../shared/lambda/wiring/access-check.ts';
import { checkAccess } from '../shared/workflows/access/check-access.ts';

export const handler = apiHandler('check-access', async (request) => {
  const path = parseInput(accessPath, request.pathParameters());
  const decision = await checkAccess(accessCheckPorts(), {
    customerUserId: path.customer_user_id,
    levelId: path.access_level_id,
    ...freshnessWanted(request),
    deadline: request.deadline,
  });

  measureDecisions([decision]);
  if (decision.outcome === 'unknown') throw unavailable('access_unknown', `access is unknown: ${decision.cause}`);
  return { status: 200, body: { data: decision.data } };
});
