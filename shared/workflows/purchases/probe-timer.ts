// Handles a store's probe timer, for the retry worker. Parked purchases have no queue messages of their own, so this
// one message looks after all of them, however many there are. During an outage it probes the store, and gives up on
// purchases that have waited past their deadline. After the outage or pause it resumes the rest, and then stops.
//
// The timer keeps running by sending a new message each time that it is handled.

import pLimit from 'p-limit';
import { providerOf, type Store } from '../../contract/stores.ts';
import { MINUTE } from '../../lib/time.ts';
import type { MessageOutcome } from '../../ports/messaging.ts';
import type { Uses } from '../../ports/ports.ts';
import { pausedUntil } from '../../rules/health/pause.ts';
import { type ProviderHealth, storeIn } from '../../rules/health/provider-health.ts';
import { advanceProbeTimer, forgetOutage, mustPark, stopProbeTimer } from '../../rules/health/store-outage.ts';
import { giveUpWaiting, unpark } from '../../rules/purchases/parking.ts';
import { enqueueProbeTimer, storeMustPark, updateStoreHealth } from '../health/store-health.ts';
import { updateHealth } from '../health/update-health.ts';
import { probeStore } from './probe-store.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { parkIfNeeded, type WorkerPorts } from './retry-purchase.ts';
import { type RecordChange, updateRecord } from './update-record.ts';

const PAGE_SIZE = 200;
const PURCHASES_AT_ONCE = 25;
/** How many pending purchases `parkThoseDueMuchLater` reads, starting with the one whose retry is furthest away. */
const MOST_DUE_LATER_READ = 200;
/** An outage that has lasted this long is ended if no purchase is parked, because there is nothing to probe with. */
const QUIET_OUTAGE_MS = 5 * MINUTE;

export type ProbeTimerPorts = WorkerPorts & Uses<'backlog'>;

/**
 * Applies a change that unparks records to the store's parked purchases, earliest deadline first, and enqueues them.
 * Returns how many changed. `before` limits it to the purchases whose deadline has come by that time, and
 * `shouldContinue` is checked between pages.
 */
async function workThroughBacklog(
  ports: ProbeTimerPorts,
  store: Store,
  change: RecordChange,
  { before, shouldContinue }: { before?: number; shouldContinue: () => Promise<boolean> },
): Promise<number> {
  let changed = 0;
  let after: string | undefined;
  do {
    const page = await ports.backlog.parked(store, { after, before, limit: PAGE_SIZE });
    await pLimit(PURCHASES_AT_ONCE).map(page, async (key) => {
      const found = await ports.records.get(key);
      const record = found && (await enqueueIfRescheduled(ports, await updateRecord(ports, found, change)));
      if (record !== found) changed++;
    });
    after = page.length === PAGE_SIZE ? page.at(-1)?.position : undefined;
  } while (after && (await shouldContinue()));
  return changed;
}

/**
 * Parks the store's pending purchases whose retries are furthest away. A purchase is normally parked when its queue
 * message arrives, but for these that may be many minutes off. Until they are parked, they can neither serve as probes
 * nor be resumed as soon as the store is back.
 */
async function parkThoseDueMuchLater(ports: ProbeTimerPorts, store: Store): Promise<void> {
  await pLimit(PURCHASES_AT_ONCE).map(await ports.backlog.dueLast(MOST_DUE_LATER_READ), async (key) => {
    const record = await ports.records.get(key);
    if (record?.store === store) await parkIfNeeded(ports, record);
  });
}

/** Makes one probe unless validations are paused, and then has the purchases past their deadline dead-lettered. */
async function probeDuringOutage(
  ports: ProbeTimerPorts,
  store: Store,
  health: ProviderHealth,
  deadline: number,
): Promise<void> {
  const state = storeIn(health, store);
  // `lastProbed` is null at the start of an outage, until a probe has been taken from the backlog in order.
  if (state.lastProbed === null) await parkThoseDueMuchLater(ports, store);
  if (pausedUntil(health, 'validations') <= ports.now()) {
    const hasParked = await probeStore(ports, store, state, deadline);
    if (!hasParked && (state.downSince ?? 0) + QUIET_OUTAGE_MS < ports.now())
      await updateStoreHealth(ports, store, (current, { now }) => forgetOutage(current, store, now));
  }

  const shouldContinue = async () => ports.now() < deadline && (await storeMustPark(ports, store));
  if (await shouldContinue())
    await workThroughBacklog(ports, store, giveUpWaiting, { before: ports.now(), shouldContinue });
}

/**
 * Resumes parked purchases until the timer is next due, and stops the timer once there are none left. The timer's next
 * message is sent after theirs and so queues behind them. That way no more are resumed until the workers have caught
 * up.
 */
async function resumeParked(
  ports: ProbeTimerPorts,
  store: Store,
  health: ProviderHealth,
  deadline: number,
): Promise<void> {
  const until = Math.min(deadline, storeIn(health, store).probeTimerAt);
  const shouldContinue = async () => ports.now() < until && !(await storeMustPark(ports, store));
  const resumed = await workThroughBacklog(ports, store, unpark, { shouldContinue });
  if (resumed > 0) return enqueueProbeTimer(ports, health, store);
  const { after } = await updateHealth(ports, providerOf(store), (current, { now }) =>
    stopProbeTimer(current, store, now),
  );
  // The timer does not stop just after a recovery, when another instance may still be parking purchases.
  if (storeIn(after, store).probeTimerAt > 0) await enqueueProbeTimer(ports, after, store);
}

/**
 * Handles one message of the probe timer: probes the store while it is down, and resumes its purchases once it is back.
 */
export async function handleProbeTimer(
  ports: ProbeTimerPorts,
  store: Store,
  deadline: number,
): Promise<MessageOutcome> {
  // Reading the table updates this instance's cached health, which may be from before the recovery that caused this
  // message.
  await ports.health.read(providerOf(store));
  const { before, after: health } = await updateHealth(ports, providerOf(store), (current, context) =>
    advanceProbeTimer(current, store, context),
  );
  // The timer is not due, so this message is a duplicate, and is dropped without sending another.
  if (health === before) return { outcome: 'done' };

  if (mustPark(health, store, ports.now())) {
    // The next message is sent before the probe, because the probe may hang for longer than the time between probes.
    await enqueueProbeTimer(ports, health, store);
    await probeDuringOutage(ports, store, health, deadline);
  } else await resumeParked(ports, store, health, deadline);
  return { outcome: 'done' };
}
