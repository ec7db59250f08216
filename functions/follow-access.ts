// The access worker: the background function that reads the access queue. (`follow-access` is its deployed id.) Each
// message names a user who needs a sync. The worker works out that user's access, and publishes an `access.changed`
// event if it has changed.

import { accessQueue, userKeyInMessage } from '../shared/aws/access-queue.ts';
import { accessTopic } from '../shared/aws/event-topic.ts';
import { createHistory } from '../shared/aws/table/history/history-store.ts';
import { deadlineOf } from '../shared/lambda/deadline.ts';
import { workerHandler } from '../shared/lambda/invoke.ts';
import { batchSchema } from '../shared/lambda/queue-handler.ts';
import { accessStorage } from '../shared/lambda/wiring/access-storage.ts';
import { health } from '../shared/lambda/wiring/health.ts';
import { providers } from '../shared/lambda/wiring/providers.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { selfChecks } from '../shared/lambda/wiring/self-checks.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { syncAccess } from '../shared/workflows/access/sync-access.ts';

const ports = {
  ...runtime,
  ...accessStorage,
  history: createHistory(storage),
  providers,
  health,
  accessQueue,
  accessTopic,
  selfChecks,
};

/**
 * Syncs each user in the batch once, however many messages name them. Every message is deleted, even if its sync
 * failed: the table still shows the user as due for a sync, so the sweep enqueues them again.
 */
export const handler = workerHandler('follow-access', async (event, context) => {
  const deadline = deadlineOf(context);
  const userKeys = new Set(batchSchema.parse(event).Records.flatMap(({ body }) => userKeyInMessage(body) ?? []));
  await Promise.all(
    [...userKeys].map((userKey) =>
      syncAccess(ports, userKey, deadline).catch((error) =>
        ports.log.error('A user could not be looked at', error, { user_key: userKey }),
      ),
    ),
  );
  return { batchItemFailures: [] };
});
