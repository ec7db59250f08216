import { accessTopic } from '../shared/aws/event-topic.ts';
import { announcedUsers } from '../shared/aws/table/announced-users.ts';
import { history } from '../shared/aws/table/history.ts';
import { selfChecks } from '../shared/aws/table/self-checks.ts';
import { snapshots } from '../shared/aws/table/snapshot-store.ts';
import { republishRequest } from '../shared/contract/access-requests.ts';
import { toCursor } from '../shared/contract/paging.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { userKeyOf } from '../shared/contract/purchase-id.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { republishPage, republishUser } from '../shared/workflows/access/republish.ts';

const ports = { ...runtime, snapshots, announcedUsers, accessTopic, history, selfChecks };

export const handler = apiHandler('republish-events', async (request, key) => {
  const { customer_user_id: user, cursor } = parseInput(republishRequest, request.json());
  const { published, next } = user
    ? { published: Number(await republishUser(ports, userKeyOf(user))), next: null }
    : await republishPage(ports, cursor);
  ports.log.info('Access events republished', { published, key_name: key.name });
  return { status: 200, body: { data: { published }, next_cursor: toCursor(next) } };
});
