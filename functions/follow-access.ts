import { accessQueue, userKeyInMessage } from '../shared/aws/access-queue.ts';
import { accessTopic } from '../shared/aws/event-topic.ts';
import { health } from '../shared/aws/table/health-store.ts';
import { history } from '../shared/aws/table/history.ts';
import { records } from '../shared/aws/table/purchase-records.ts';
import { selfChecks } from '../shared/aws/table/self-checks.ts';
import { snapshots } from '../shared/aws/table/snapshot-store.ts';
import { deadlineOf } from '../shared/lambda/deadline.ts';
import { workerHandler } from '../shared/lambda/invoke.ts';
import { batchSchema } from '../shared/lambda/queue-handler.ts';
import { providers } from '../shared/lambda/wiring/providers.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { followAccess } from '../shared/workflows/access/follow-access.ts';

const ports = { ...runtime, snapshots, history, records, providers, health, accessQueue, accessTopic, selfChecks };

/** Every message is deleted, even after a failure: the user stays due in the table, and the sweep queues them again. */
export const handler = workerHandler('follow-access', async (event, context) => {
  const deadline = deadlineOf(context);
  const userKeys = new Set(batchSchema.parse(event).Records.flatMap(({ body }) => userKeyInMessage(body) ?? []));
  await Promise.all(
    [...userKeys].map((userKey) =>
      followAccess(ports, userKey, deadline).catch((error) =>
        ports.log.error('A user could not be looked at', error, { user_key: userKey }),
      ),
    ),
  );
  return { batchItemFailures: [] };
});
