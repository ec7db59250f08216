// Serves `DELETE /v1/users/{customer_user_id}`, with which an operator erases all that the gateway holds about a user.
// No provider is called. Without `?force=true`, the function refuses to erase a user who has an undecided purchase,
// because that customer may have paid.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createTokenUsers } from '../shared/aws/table/access/token-users.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createProfileRequests } from '../shared/aws/table/purchases/profile-requests.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { eraseUserQuery, userPath } from '../shared/contract/access-requests.ts';
import { ApiError, unavailable } from '../shared/contract/api-error.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { eraseUser } from '../shared/workflows/erasure/erase-user.ts';

const ports = {
  ...runtime,
  snapshots: createSnapshotStore(storage),
  tokenUsers: createTokenUsers(storage),
  history: createHistory(storage),
  records: createPurchaseRecords(storage),
  ownerships: createOwnershipStore(storage),
  profileRequests: createProfileRequests(storage),
  accessQueue,
};

export const handler = apiHandler('erase-user', async (request, key) => {
  const { customer_user_id } = parseInput(userPath, request.pathParameters());
  const force = parseInput(eraseUserQuery, request.query).force === 'true';
  const result = await eraseUser(ports, customer_user_id, { force, by: key.name, deadline: request.deadline });

  switch (result.outcome) {
    case 'erased':
      return { status: 204 };
    case 'purchase_in_flight':
      throw unavailable('purchase_in_flight', "one of this user's purchases is being validated: try again");
    case 'undecided': {
      const { id, status } = result.record;
      throw new ApiError(
        409,
        'purchase_undecided',
        `purchase ${id} is ${status}, and the customer may have paid: replay or dismiss it, or erase with force`,
      );
    }
  }
});
