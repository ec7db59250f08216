// The sweep's part in syncs. Every minute, `enqueueDueUsers` finds the users who are due for a sync, and enqueues them
// for the access worker. A user is due when their scheduled time has come, as at a level's expiry, or while they are
// dirty. So a lost queue message only delays a sync.
//
// Due users fall into groups: those whose last sync got no answer from Adapty, the same for Botsi, and those who wait
// for no provider. Each group is read by itself, so that a failing provider's backlog does not hold up everyone else.

import pLimit from 'p-limit';
import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import { secondsSince } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { isOpenForEveryone } from '../../rules/health/circuit.ts';
import { syncCircuit } from '../../rules/health/circuits.ts';
import { pausedUntil } from '../../rules/health/pause.ts';

/**
 * The most users that one sweep enqueues. It is about half of what the access worker can sync in the minute between
 * sweeps, so that a fresh change, such as a purchase, never waits behind a long queue.
 */
const MOST_QUEUED = 3000;
/**
 * While a provider's circuit breaker is open, each sweep enqueues this many of its users, to test whether it is back.
 */
const TRIAL_USERS = 1;
const MESSAGES_AT_ONCE = 20;

type DuePorts = Uses<'dueUsers' | 'accessQueue' | 'health'>;

/**
 * How many users of one group may be enqueued now. `provider` is the one that they wait for, or null for none. The
 * allowance is 0 during a pause that the provider has requested, and `TRIAL_USERS` while its breaker for syncs is open.
 */
async function allowanceFor(ports: DuePorts, provider: ProviderName | null): Promise<number> {
  if (!provider) return MOST_QUEUED;
  const health = await ports.health.read(provider);
  if (pausedUntil(health, 'profile_reads') > ports.now()) return 0;
  return isOpenForEveryone(health, syncCircuit(provider, ports.settings)) ? TRIAL_USERS : MOST_QUEUED;
}

/** Reads the users to enqueue from one group, longest overdue first, and by how many seconds the first is late. */
async function readDueUsers(ports: DuePorts, provider: ProviderName | null) {
  const allowance = await allowanceFor(ports, provider);
  // One user is read even if none may be enqueued, so that the delay is still measured.
  const due = await ports.dueUsers.due(provider, ports.now(), Math.max(allowance, 1));
  return { toQueue: due.slice(0, allowance), lateSeconds: secondsSince(due[0]?.dueAt ?? ports.now(), ports.now()) };
}

/**
 * Enqueues the users who are due, and measures the longest delay for the alarm about late events. Users who wait for a
 * provider go last. Whoever is left over at the limit or the deadline stays due for the next sweep.
 */
export async function enqueueDueUsers(ports: DuePorts, deadline: number): Promise<void> {
  const groups = await Promise.all([null, ...PROVIDERS].map((provider) => readDueUsers(ports, provider)));
  ports.measure({ OldestDueUserAge: Math.max(...groups.map(({ lateSeconds }) => lateSeconds)) });
  const users = groups.flatMap(({ toQueue }) => toQueue).slice(0, MOST_QUEUED);
  await pLimit(MESSAGES_AT_ONCE).map(users, async ({ userKey }) => {
    if (ports.now() < deadline) await ports.accessQueue.send(userKey);
  });
}
