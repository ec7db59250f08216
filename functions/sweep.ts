// The sweep: the background function that a schedule invokes every minute. It finds work that is overdue in the table,
// so that a lost queue message loses nothing. It enqueues overdue purchases and the users who are due for a sync,
// publishes events that are still in an outbox, and restarts lost probe timers. It also reports the state of the
// backlog for the alarms.

import * as z from 'zod/mini';
import { accessQueue } from '../shared/aws/access-queue.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { queue } from '../shared/aws/purchase-queue.ts';
import { createAppleStorage } from '../shared/aws/table/access/apple-data.ts';
import { createDueUsers } from '../shared/aws/table/access/due-users.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createSelfChecks } from '../shared/aws/table/health/self-checks.ts';
import { createBacklog } from '../shared/aws/table/purchases/backlog.ts';
import { createGoogleVoids } from '../shared/aws/table/purchases/google-voids.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createProfileRequests } from '../shared/aws/table/purchases/profile-requests.ts';
import { createPurchaseIndex } from '../shared/aws/table/purchases/purchase-index.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { deadlineOf } from '../shared/lambda/deadline.ts';
import { workerHandler } from '../shared/lambda/invoke.ts';
import { health } from '../shared/lambda/wiring/health.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { measureBacklog } from '../shared/workflows/purchases/backlog-metrics.ts';
import { sweepBacklog } from '../shared/workflows/purchases/sweep-backlog.ts';

const records = createPurchaseRecords(storage);
const ownerships = createOwnershipStore(storage);
const backlog = createBacklog(storage);
const dueUsers = createDueUsers(storage);
const purchaseIndex = createPurchaseIndex(storage);
const selfChecks = createSelfChecks(storage);

/**
 * An operator can invoke the function by hand with `{"all": true}`, to have every pending purchase tried now. The
 * schedule's event has no `all`.
 */
const eventSchema = z.object({ all: z._default(z.boolean(), false) });

const ports = {
  ...runtime,
  backlog,
  purchaseIndex,
  health,
  records,
  ownerships,
  snapshots: createSnapshotStore(storage),
  appleData: createAppleStorage(storage),
  googleVoids: createGoogleVoids(storage),
  profileRequests: createProfileRequests(storage),
  queue,
  topic,
  dueUsers,
  accessQueue,
};

export const handler = workerHandler('sweep', async (event, context) => {
  await measureBacklog(ports);
  const tally = await sweepBacklog(ports, { ...eventSchema.parse(event), deadline: deadlineOf(context) });
  // Shows `doctor --deep` that the sweep runs. It does nothing unless a self-check has been started.
  await selfChecks.answer('sweep');
  return tally;
});
