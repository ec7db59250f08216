// One queue message for each troubled store looks after all its parked purchases, however many there are.

import pLimit from 'p-limit';
import { providerOf, type Store } from '../../contract/stores.ts';
import { MINUTE } from '../../lib/time.ts';
import type { MessageOutcome } from '../../ports/messaging.ts';
import type { Uses } from '../../ports/ports.ts';
import { pausedUntil } from '../../rules/health/pause.ts';
import { type ProviderHealth, storeIn } from '../../rules/health/provider-health.ts';
import { advanceProbeTimer, forgetOutage, mustWait, stopProbeTimer } from '../../rules/health/store-outage.ts';
import { giveUpWaiting, unpark } from '../../rules/purchases/parking.ts';
import { enqueueProbeTimer, storeMustWait, updateStoreHealth } from '../health/store-health.ts';
import { updateHealth } from '../health/update-health.ts';
import { probeStore } from './probe-store.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { parkIfStoreMustWait, type WorkerPorts } from './retry-purchase.ts';
import { type RecordChange, updateRecord } from './update-record.ts';

const PAGE_SIZE = 200;
const PURCHASES_AT_ONCE = 25;
const MOST_STRAGGLERS_READ = 200;
/** A store that has been down this long with nothing parked is no longer called down. */
const QUIET_OUTAGE_MS = 5 * MINUTE;

export type ProbeTimerPorts = WorkerPorts & Uses<'backlog'>;

/** Applies a change that unparks records to the store's line, from its front, and gives how many it unparked. */
async function workThroughBacklog(
  ports: ProbeTimerPorts,
  store: Store,
  change: RecordChange,
  { before, goesOn }: { before?: number; goesOn: () => Promise<boolean> },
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
    after = page.length === PAGE_SIZE ? page.at(-1)?.place : undefined;
  } while (after && (await goesOn()));
  return changed;
}

/** A purchase is parked when its message arrives. The first to fail may have messages that are many minutes away. */
async function parkThoseDueMuchLater(ports: ProbeTimerPorts, store: Store): Promise<void> {
  await pLimit(PURCHASES_AT_ONCE).map(await ports.backlog.dueLast(MOST_STRAGGLERS_READ), async (key) => {
    const record = await ports.records.get(key);
    if (record?.store === store) await parkIfStoreMustWait(ports, record);
  });
}

async function probeDuringOutage(
  ports: ProbeTimerPorts,
  store: Store,
  health: ProviderHealth,
  deadline: number,
): Promise<void> {
  const state = storeIn(health, store);
  if (state.lastProbed === null) await parkThoseDueMuchLater(ports, store);
  if (pausedUntil(health, 'validations') <= ports.now()) {
    const hasParked = await probeStore(ports, store, state, deadline);
    if (!hasParked && (state.downSince ?? 0) + QUIET_OUTAGE_MS < ports.now())
      await updateStoreHealth(ports, store, (current, { now }) => forgetOutage(current, store, now));
  }

  const goesOn = async () => ports.now() < deadline && (await storeMustWait(ports, store));
  if (await goesOn()) await workThroughBacklog(ports, store, giveUpWaiting, { before: ports.now(), goesOn });
}

/** The next watch message goes behind what was resumed, so no more is resumed until the workers have caught up. */
async function resumeParked(
  ports: ProbeTimerPorts,
  store: Store,
  health: ProviderHealth,
  deadline: number,
): Promise<void> {
  const until = Math.min(deadline, storeIn(health, store).probeTimerAt);
  const goesOn = async () => ports.now() < until && !(await storeMustWait(ports, store));
  const resumed = await workThroughBacklog(ports, store, unpark, { goesOn });
  if (resumed > 0) return enqueueProbeTimer(ports, health, store);
  const { after } = await updateHealth(ports, providerOf(store), (current, { now }) =>
    stopProbeTimer(current, store, now),
  );
  if (storeIn(after, store).probeTimerAt > 0) await enqueueProbeTimer(ports, after, store);
}

/** Handles a store's watch message: probes the store while it is down, and resumes its purchases once it is back. */
export async function handleProbeTimer(
  ports: ProbeTimerPorts,
  store: Store,
  deadline: number,
): Promise<MessageOutcome> {
  // This instance's copy may be from before the recovery that this message announces.
  await ports.health.read(providerOf(store));
  const { before, after: health } = await updateHealth(ports, providerOf(store), (current, context) =>
    advanceProbeTimer(current, store, context),
  );
  if (health === before) return { outcome: 'done' };

  if (mustWait(health, store, ports.now())) {
    // This comes first, because the probe may hang for longer than the wait between probes.
    await enqueueProbeTimer(ports, health, store);
    await probeDuringOutage(ports, store, health, deadline);
  } else await resumeParked(ports, store, health, deadline);
  return { outcome: 'done' };
}
