// The sweep, which runs every minute as the safety net behind the queues. The table says what work is due, so whatever
// has lost its queue message is found here: purchases, unpublished events, probe timers and users who need a sync.
//
// An operator can also invoke the sweep with `all`, to have every pending purchase tried now.

import pLimit from 'p-limit';
import { secondsSince } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { withStore } from '../../rules/health/provider-health.ts';
import { startProbeTimer } from '../../rules/health/store-outage.ts';
import { enqueueDueUsers } from '../access/queue-due-users.ts';
import { providerStatus } from '../health/read-status.ts';
import { updateStoreHealth } from '../health/store-health.ts';
import type { FollowUpPorts } from './follow-up-settlement.ts';
import { sweepPurchase } from './replace-lost-messages.ts';

const PURCHASES_AT_ONCE = 20;
/** Counting stops here, which limits the cost of a sweep. The alarm only needs to know whether there are any. */
const MOST_DEAD_LETTERED_COUNTED = 1000;

type SweepPorts = FollowUpPorts & Uses<'backlog' | 'health' | 'dueUsers'>;

/**
 * How many records the sweep handled, how many it failed on, and how many it left for the next sweep for lack of time.
 */
export type SweepTally = Record<'swept' | 'failed' | 'left', number>;

/**
 * Makes sure that a probe timer is running for each store that is down or has parked purchases. Parked purchases have
 * no messages of their own, so they would stay parked for ever if the timer's message were lost. With `all`, the timer
 * is due now.
 */
async function restartLostProbeTimers(ports: SweepPorts, all: boolean): Promise<void> {
  await Promise.all(
    (await providerStatus(ports)).stores.map(async ({ store, state }) => {
      if (state === 'up' && (await ports.backlog.parked(store, { limit: 1 })).length === 0) return;
      // This also enqueues the timer's message, if the change sets a new time for it.
      await updateStoreHealth(ports, store, (health, context) =>
        all ? withStore(health, store, { probeTimerAt: context.now }) : startProbeTimer(health, store, context),
      );
    }),
  );
}

/**
 * Repairs the records whose attempt or follow-up work is overdue, enqueues the users who are due for a sync, and
 * reports the state of the backlog for the alarms. A failure on one record does not stop the others.
 */
export async function sweepBacklog(
  ports: SweepPorts,
  { all, deadline }: { all: boolean; deadline: number },
): Promise<SweepTally> {
  const now = ports.now();
  const [due, oldest = now, deadLettered] = await Promise.all([
    all ? ports.backlog.due() : ports.backlog.due(now),
    ports.backlog.oldestPendingOpenedAt(),
    ports.backlog.count('dead_lettered', MOST_DEAD_LETTERED_COUNTED),
    // This has no result, and runs beside the reads only to save time.
    restartLostProbeTimers(ports, all),
  ]);
  ports.measure({ OldestPendingAge: secondsSince(oldest, now), DeadLettered: deadLettered });

  const tally = { swept: 0, failed: 0, left: 0 };
  await pLimit(PURCHASES_AT_ONCE).map(due, async (key) => {
    if (ports.now() > deadline) return tally.left++;
    try {
      await sweepPurchase(ports, key, { all });
      return tally.swept++;
    } catch (error) {
      ports.log.error('A purchase could not be swept', error, { purchase_id: key.id });
      return tally.failed++;
    }
  });

  await enqueueDueUsers(ports, deadline);
  ports.measure({ Sweeps: 1, ...(tally.failed > 0 && { SweepFailures: tally.failed }) });
  return tally;
}
