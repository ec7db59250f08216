// The one attempt, every few seconds, that finds out whether a store is back.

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
import { followUpSettlement } from './follow-up-settlement.ts';
import type { WorkerPorts } from './retry-purchase.ts';
import { updateRecord } from './update-record.ts';

/** Some of them may have just been settled, or be in a caller's hands. */
const CANDIDATES = 5;
/** Enough to see past one user's many purchases. */
const NEWEST_READ = 100;
/** The line then gets a turn, so that a stream of new bad tokens cannot hide a recovery. */
const MOST_UNTRIED_IN_A_ROW = 3;

type ProbePorts = WorkerPorts & Uses<'backlog'>;

interface Candidate extends RecordKey {
  /** What the store's health is to remember, once this one has had its turn. */
  readonly turn: Partial<StoreHealth>;
}

/** One that has failed may have a bad token, so one that has never been tried says more. Each user has one chance. */
async function newestUntried(ports: ProbePorts, store: Store, { untriedProbes }: StoreHealth): Promise<Candidate[]> {
  if (untriedProbes >= MOST_UNTRIED_IN_A_ROW) return [];
  const newest = await ports.backlog.parkedLast(store, NEWEST_READ);
  const ofEachUser = [...Map.groupBy(newest, ({ id }) => userKeyInId(id)).values()].flatMap(([first]) => first ?? []);
  for (let from = 0; from < ofEachUser.length; from += CANDIDATES) {
    const records = await Promise.all(ofEachUser.slice(from, from + CANDIDATES).map((key) => ports.records.get(key)));
    const untried = records.flatMap((record) =>
      record?.isParked && !isLeased(record, ports.now()) && !wasAttemptedSince(record, record.openedAt)
        ? { id: record.id, kind: record.kind, turn: { untriedProbes: untriedProbes + 1 } }
        : [],
    );
    if (untried.length > 0) return untried;
  }
  return [];
}

/** It is another one each time, so that a bad token cannot hide a recovery. */
async function nextInBacklog({ backlog }: ProbePorts, store: Store, { lastProbed }: StoreHealth): Promise<Candidate[]> {
  const next = lastProbed ? await backlog.parked(store, { after: lastProbed, limit: CANDIDATES }) : [];
  const line = next.length > 0 ? next : await backlog.parked(store, { limit: CANDIDATES });
  return line.map(({ id, kind, place }) => ({ id, kind, turn: { lastProbed: place, untriedProbes: 0 } }));
}

/** Tries one parked purchase. False if there is none. */
export async function probeStore(
  ports: ProbePorts,
  store: Store,
  state: StoreHealth,
  deadline: number,
): Promise<boolean> {
  const untried = await newestUntried(ports, store, state);
  const candidates = untried.length > 0 ? untried : await nextInBacklog(ports, store, state);
  const leaseId = randomUUID();
  for (const { turn, ...key } of candidates) {
    await updateHealth(ports, providerOf(store), (health) => withStore(health, store, turn));
    const found = await ports.records.get(key);
    const leased =
      found && (await updateRecord(ports, found, (record, context) => beginProbe(record, leaseId, context))).after;
    if (!leased || !holdsLease(leased, leaseId)) continue;
    const { verdict, record } = await attemptValidation(ports, leased, deadline);
    if (record) await followUpSettlement(ports, record);
    if (verdict.outcome !== 'another_users') break;
  }
  return candidates.length > 0;
}
