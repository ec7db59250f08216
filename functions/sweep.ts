import * as z from 'zod/mini';
import { accessQueue } from '../shared/aws/access-queue.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { queue } from '../shared/aws/purchase-queue.ts';
import { backlog } from '../shared/aws/table/backlog.ts';
import { dueUsers } from '../shared/aws/table/due-users.ts';
import { health } from '../shared/aws/table/health-store.ts';
import { purchaseIndex } from '../shared/aws/table/purchase-index.ts';
import { records } from '../shared/aws/table/purchase-records.ts';
import { selfChecks } from '../shared/aws/table/self-checks.ts';
import { snapshots } from '../shared/aws/table/snapshot-store.ts';
import { claims } from '../shared/aws/table/token-claims.ts';
import { deadlineOf } from '../shared/lambda/deadline.ts';
import { workerHandler } from '../shared/lambda/invoke.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { sweepBacklog } from '../shared/workflows/purchases/sweep-backlog.ts';
import { measureBacklog } from '../shared/workflows/signals/backlog-signals.ts';

/** The schedule sends no `all`. An operator does, to have every pending purchase tried now. */
const eventSchema = z.object({ all: z._default(z.boolean(), false) });

const ports = {
  ...runtime,
  backlog,
  purchaseIndex,
  health,
  records,
  claims,
  snapshots,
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
