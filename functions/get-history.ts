// Serves `GET /v1/users/{customer_user_id}/history`, which gives an operator or viewer one page of a user's history,
// newest first.

import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { userPath } from '../shared/contract/access-requests.ts';
import { historyQuery } from '../shared/contract/history.ts';
import { toCursor } from '../shared/contract/paging.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { readHistory } from '../shared/workflows/history/read-history.ts';

const snapshots = createSnapshotStore(storage);
const history = createHistory(storage);

export const handler = apiHandler('get-history', async (request) => {
  const { customer_user_id } = parseInput(userPath, request.pathParameters());
  const query = parseInput(historyQuery, request.query);
  const { entries, next } = await readHistory({ history, snapshots }, customer_user_id, query);
  return { status: 200, body: { data: entries, next_cursor: toCursor(next) } };
});
