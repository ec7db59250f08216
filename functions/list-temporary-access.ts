// Serves `GET /v1/users/{customer_user_id}/temporary-access`, which shows an operator or viewer the temporary access
// that a user has right now. The answer comes from the user's snapshot, and no provider is called.

import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { userPath } from '../shared/contract/access-requests.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { userKeyOf } from '../shared/contract/purchase-id.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { runningGrants, toTemporaryAccess } from '../shared/rules/access/temporary/grants.ts';

const snapshots = createSnapshotStore(storage);

export const handler = apiHandler('list-temporary-access', async (request) => {
  const { customer_user_id } = parseInput(userPath, request.pathParameters());
  const { temporary } = await snapshots.get(userKeyOf(customer_user_id));
  return { status: 200, body: { data: runningGrants(temporary, Date.now()).map(toTemporaryAccess) } };
});
