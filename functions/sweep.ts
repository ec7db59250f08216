import * as z from 'zod/mini';
import { accessQueue } from '../shared/aws/access-queue.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { queue } from '../shared/aws/purchase-queue.ts';
import { createAppleStorage } from '../shared/aws/table/access/apple-data.ts';
import { createDueUsers } from '../shared/aws/table/access/due-users.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createSelfChecks } from '../shared/aws/table/health/self-checks.ts';
import { createBacklog } from '../shared/aws/table/purchases/backlog.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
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

/** The schedule sends no `all`. An operator does, to have every pending purchase tried now. */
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
  queue,
  topic,
  dueUsers,
  accessQueue,
};

export const handler = workerHandler('sweep', async (event, context) => {
  await measureBacklog(ports);
  const tally = await sweepBacklog(ports, { ...eventSchema.parse(event), deadline: deadlineOf(context) });
  await selfChecks.answer('sweep');
  return tally;
});
