// Serves `POST /v1/events/republish`, with which an operator has `access.changed` events published again, for a
// subscriber that is new or has lost its data. No provider is called. A request covers the one user that it names, or
// else one page of users, and the caller repeats it with `next_cursor` until that is null.

import { accessTopic } from '../shared/aws/event-topic.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createUsersWithEvents } from '../shared/aws/table/access/users-with-events.ts';
import { createSelfChecks } from '../shared/aws/table/health/self-checks.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { republishRequest } from '../shared/contract/access-requests.ts';
import { toCursor } from '../shared/contract/paging.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { userKeyOf } from '../shared/contract/purchase-id.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { republishPage, republishUser } from '../shared/workflows/access/republish.ts';

const ports = {
  ...runtime,
  snapshots: createSnapshotStore(storage),
  usersWithEvents: createUsersWithEvents(storage),
  accessTopic,
  history: createHistory(storage),
  selfChecks: createSelfChecks(storage),
};

export const handler = apiHandler('republish-events', async (request, key) => {
  const { customer_user_id: user, cursor } = parseInput(republishRequest, request.json());
  const { published, next } = user
    ? { published: Number(await republishUser(ports, userKeyOf(user))), next: null }
    : await republishPage(ports, cursor);
  ports.log.info('Access events republished', { published, key_name: key.name });
  return { status: 200, body: { data: { published }, next_cursor: toCursor(next) } };
});
