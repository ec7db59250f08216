// Serves `POST /v1/access-checks`, which checks one access level for up to 100 users. The answer has one result for
// each id, in the request's order. A user whose access is unknown gets the reason in `unknown`, and does not fail the
// request.

import { measure } from '../shared/aws/measure.ts';
import { accessChecksRequest } from '../shared/contract/access-requests.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { freshnessWanted, measureDecisions } from '../shared/lambda/http/access-responses.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { accessCheckPorts } from '../shared/lambda/wiring/access-check.ts';
import { checkManyUsers } from '../shared/workflows/access/check-many-users.ts';

export const handler = apiHandler('check-access-batch', async (request) => {
  const { customer_user_ids: ids, access_level_id: levelId } = parseInput(accessChecksRequest, request.json());
  const check = { levelId, ...freshnessWanted(request), deadline: request.deadline };
  const decisions = await checkManyUsers(accessCheckPorts(), ids, check);

  // An id that the request repeats is checked and counted once.
  measure({ BatchAnswers: decisions.size });
  measureDecisions([...decisions.values()]);
  const data = ids.map((id) => {
    // Every id has a decision, so exactly one of `access` and `unknown` is null.
    const decision = decisions.get(id);
    return {
      customer_user_id: id,
      access: decision?.outcome === 'known' ? decision.data : null,
      unknown: decision?.outcome === 'unknown' ? decision.cause : null,
    };
  });
  return { status: 200, body: { data } };
});
