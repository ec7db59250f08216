// Chooses one parked purchase and tries it as a probe, to find out whether a store is back. `probe-timer.ts` calls
// `probeStore` every few seconds during an outage. Like any attempt, a probe ends the outage if it gets a verdict.
//
// The choice matters, because a purchase with a bad token can go on failing after its store has recovered.

import { randomUUID } from 'node:crypto';
import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf, type Store } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { type StoreHealth, withStore } from '../../rules/health/provider-health.ts';
import { holdsLease, isLeased } from '../../rules/purchases/lease.ts';
import { beginProbe } from '../../rules/purchases/parking.ts';
import { type RecordKey, wasAttemptedSince } from '../../rules/purchases/purchase-record.ts';
import { updateHealth } from '../health/update-health.ts';
import { attemptValidation } from './attempt-validation.ts';
import { followUpInWorker, type WorkerPorts } from './retry-purchase.ts';
import { updateRecord } from './update-record.ts';

/** Several candidates are read at a time, because some may have just been settled, or be leased by a submission. */
const CANDIDATES = 5;
/**
 * How many of the newest parked purchases are searched for an untried one. It is enough to see past one user's many.
 */
const NEWEST_READ = 100;
/**
 * Probes prefer purchases that were never tried. After this many of those, the next one in the backlog is probed.
 * Otherwise a stream of new bad tokens would keep a recovered store down.
 */
const MOST_UNTRIED_IN_A_ROW = 3;

type ProbePorts = WorkerPorts & Uses<'backlog'>;

interface Candidate extends RecordKey {
  /**
   * What to store in the store's health when this candidate is chosen, so that the next probe carries on from there.
   */
  readonly progress: Partial<StoreHealth>;
}

/**
 * Finds newly parked purchases that have never been tried. They make the best probes, because one that has already
 * failed may have a bad token. Only each user's newest purchase is considered, so that one user cannot supply all the
 * probes.
 */
async function newestUntried(ports: ProbePorts, store: Store, { untriedProbes }: StoreHealth): Promise<Candidate[]> {
  if (untriedProbes >= MOST_UNTRIED_IN_A_ROW) return [];
  const newest = await ports.backlog.parkedLast(store, NEWEST_READ);
  const ofEachUser = [...Map.groupBy(newest, ({ id }) => userKeyInId(id)).values()].flatMap(([first]) => first ?? []);
  for (let from = 0; from < ofEachUser.length; from += CANDIDATES) {
    const records = await Promise.all(ofEachUser.slice(from, from + CANDIDATES).map((key) => ports.records.get(key)));
    const untried = records.flatMap((record) =>
      record?.isParked && !isLeased(record, ports.now()) && !wasAttemptedSince(record, record.openedAt)
        ? { id: record.id, kind: record.kind, progress: { untriedProbes: untriedProbes + 1 } }
        : [],
    );
    if (untried.length > 0) return untried;
  }
  return [];
}

/**
 * The parked purchases after the one that was last probed, starting again from the front at the end of the backlog.
 * Each probe thus uses a different purchase, so that one bad token cannot hide a recovery.
 */
async function nextInBacklog({ backlog }: ProbePorts, store: Store, { lastProbed }: StoreHealth): Promise<Candidate[]> {
  const next = lastProbed ? await backlog.parked(store, { after: lastProbed, limit: CANDIDATES }) : [];
  const parked = next.length > 0 ? next : await backlog.parked(store, { limit: CANDIDATES });
  return parked.map(({ id, kind, position }) => ({ id, kind, progress: { lastProbed: position, untriedProbes: 0 } }));
}

/** Tries one of the store's parked purchases, if one can be leased. Returns false if the store has none parked. */
export async function probeStore(
  ports: ProbePorts,
  store: Store,
  state: StoreHealth,
  deadline: number,
): Promise<boolean> {
  const untried = await newestUntried(ports, store, state);
  const candidates = untried.length > 0 ? untried : await nextInBacklog(ports, store, state);
  const leaseId = randomUUID();
  for (const { progress, ...key } of candidates) {
    await updateHealth(ports, providerOf(store), (health) => withStore(health, store, progress));
    const found = await ports.records.get(key);
    const leased =
      found && (await updateRecord(ports, found, (record, context) => beginProbe(record, leaseId, context))).after;
    if (!leased || !holdsLease(leased, leaseId)) continue;
    const { verdict, record } = await attemptValidation(ports, leased, deadline);
    if (record) await followUpInWorker(ports, record);
    // An attempt that ends without a call to the provider was no probe.
    if (verdict.outcome !== 'another_users' && verdict.outcome !== 'waiting') break;
  }
  return candidates.length > 0;
}
