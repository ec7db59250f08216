// One queue message for each troubled store looks after all its parked purchases, however many there are.

import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import type { Store } from '../../contract/stores.ts';
import { providerOf } from '../../contract/stores.ts';
import { MINUTE } from '../../lib/time.ts';
import type { MessageOutcome } from '../../ports/messaging.ts';
import type { Uses } from '../../ports/ports.ts';
import { pausedUntil } from '../../rules/health/pause.ts';
import type { ProviderHealth } from '../../rules/health/provider-health.ts';
import { storeIn, withStore } from '../../rules/health/provider-health.ts';
import { forgetOutage, mustWait, stopWatching, takeWatchTurn } from '../../rules/health/store-outage.ts';
import { holdsLease } from '../../rules/purchases/lease.ts';
import { beginProbe, giveUpWaiting, unpark } from '../../rules/purchases/waiting.ts';
import { queueWatch, storeMustWait, updateStoreHealth } from '../health/store-health.ts';
import { updateHealth } from '../health/update-health.ts';
import { attemptValidation } from './attempt-validation.ts';
import { followUpSettlement } from './follow-up-settlement.ts';
import { queueIfRescheduled } from './queue-purchase.ts';
import type { WorkerPorts } from './retry-purchase.ts';
import { parkIfStoreMustWait } from './retry-purchase.ts';
import type { RecordChange } from './update-record.ts';
import { updateRecord } from './update-record.ts';

const PAGE_SIZE = 200;
const PURCHASES_AT_ONCE = 25;
const STRAGGLERS_LOOKED_AT = 200;
/** Some of the next in line may have just been settled, or be in a caller's hands. */
const PROBE_CANDIDATES = 5;
/** A store that has been down this long with nothing parked is no longer called down. */
const QUIET_OUTAGE_MS = 5 * MINUTE;

export type WatchPorts = WorkerPorts & Uses<'backlog'>;

/** Applies a change that unparks records to the store's line, from its front, and gives how many it unparked. */
async function workThroughLine(
  ports: WatchPorts,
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
      const record = found && (await queueIfRescheduled(ports, await updateRecord(ports, found, change)));
      if (record !== found) changed++;
    });
    after = page.length === PAGE_SIZE ? page.at(-1)?.place : undefined;
  } while (after && (await goesOn()));
  return changed;
}

/** A purchase is parked when its message arrives. The first to fail may have messages that are many minutes away. */
async function parkThoseDueMuchLater(ports: WatchPorts, store: Store): Promise<void> {
  await pLimit(PURCHASES_AT_ONCE).map(await ports.backlog.dueLast(STRAGGLERS_LOOKED_AT), async (key) => {
    const record = await ports.records.get(key);
    if (record?.store === store) await parkIfStoreMustWait(ports, record);
  });
}

/** Tries one parked purchase: the next in line each time, so that a bad token cannot hide a recovery. False if there is none. */
async function probe(ports: WatchPorts, store: Store, lastProbed: string | null, deadline: number): Promise<boolean> {
  const next = lastProbed ? await ports.backlog.parked(store, { after: lastProbed, limit: PROBE_CANDIDATES }) : [];
  const candidates = next.length > 0 ? next : await ports.backlog.parked(store, { limit: PROBE_CANDIDATES });
  const holder = randomUUID();
  for (const candidate of candidates) {
    await updateHealth(ports, providerOf(store), (health) => withStore(health, store, { lastProbed: candidate.place }));
    const found = await ports.records.get(candidate);
    const leased =
      found && (await updateRecord(ports, found, (record, moment) => beginProbe(record, holder, moment))).after;
    if (!leased || !holdsLease(leased, holder)) continue;
    const { verdict, record } = await attemptValidation(ports, leased, deadline);
    if (record) await followUpSettlement(ports, record);
    if (verdict.outcome !== 'another_users') break;
  }
  return candidates.length > 0;
}

async function watchOutage(ports: WatchPorts, store: Store, health: ProviderHealth, deadline: number): Promise<void> {
  const { lastProbed, downSince } = storeIn(health, store);
  if (lastProbed === null) await parkThoseDueMuchLater(ports, store);
  if (pausedUntil(health) <= ports.now()) {
    const hasParked = await probe(ports, store, lastProbed, deadline);
    if (!hasParked && (downSince ?? 0) + QUIET_OUTAGE_MS < ports.now())
      await updateStoreHealth(ports, store, (current, { now }) => forgetOutage(current, store, now));
  }

  const goesOn = async () => ports.now() < deadline && (await storeMustWait(ports, store));
  if (await goesOn()) await workThroughLine(ports, store, giveUpWaiting, { before: ports.now(), goesOn });
}

/** The next watch message goes behind what was resumed, so no more is resumed until the workers have caught up. */
async function resumeParked(ports: WatchPorts, store: Store, health: ProviderHealth, deadline: number): Promise<void> {
  const until = Math.min(deadline, storeIn(health, store).nextWatchAt);
  const goesOn = async () => ports.now() < until && !(await storeMustWait(ports, store));
  const resumed = await workThroughLine(ports, store, unpark, { goesOn });
  if (resumed > 0) return queueWatch(ports, health, store);
  const { after } = await updateHealth(ports, providerOf(store), (current, { now }) =>
    stopWatching(current, store, now),
  );
  if (storeIn(after, store).nextWatchAt > 0) await queueWatch(ports, after, store);
}

/** Handles a store's watch message: probes the store while it is down, and resumes its purchases once it is back. */
export async function watchStore(ports: WatchPorts, store: Store, deadline: number): Promise<MessageOutcome> {
  // This instance's copy may be from before the recovery that this message announces.
  await ports.health.read(providerOf(store));
  const { before, after: health } = await updateHealth(ports, providerOf(store), (current, moment) =>
    takeWatchTurn(current, store, moment),
  );
  if (health === before) return { outcome: 'done' };

  if (mustWait(health, store, ports.now())) {
    // This comes first, because the probe may hang for longer than the wait between probes.
    await queueWatch(ports, health, store);
    await watchOutage(ports, store, health, deadline);
  } else await resumeParked(ports, store, health, deadline);
  return { outcome: 'done' };
}
