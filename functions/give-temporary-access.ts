import { accessQueue } from '../shared/aws/access-queue.ts';
import { snapshots } from '../shared/aws/table/snapshot-store.ts';
import { levelPath, temporaryAccessRequest } from '../shared/contract/access-requests.ts';
import { ApiError } from '../shared/contract/api-error.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { parseInstant } from '../shared/lib/time.ts';
import { problemWithExpiry, toTemporaryAccess } from '../shared/rules/access/temporary/grants.ts';
import { giveTemporaryAccess } from '../shared/workflows/access/temporary-access.ts';

const ports = { ...runtime, snapshots, accessQueue };

export const handler = apiHandler('give-temporary-access', async (request, key) => {
  const { customer_user_id, access_level_id: levelId } = parseInput(levelPath, request.pathParameters());
  const expiresAt = parseInstant(parseInput(temporaryAccessRequest, request.json()).expires_at) ?? 0;
  const problem = problemWithExpiry(expiresAt, ports.now());
  if (problem)
    throw new ApiError(400, 'value_error', problem, { problems: [{ path: ['expires_at'], message: problem }] });

  const grant = await giveTemporaryAccess(ports, customer_user_id, { levelId, expiresAt, givenBy: key.name });
  return { status: 200, body: { data: toTemporaryAccess(grant) } };
});
