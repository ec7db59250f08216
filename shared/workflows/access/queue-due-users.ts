import pLimit from 'p-limit';
import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import { secondsUntil } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { isOpenForEveryone } from '../../rules/health/circuit.ts';
import { syncCircuit } from '../../rules/health/circuits.ts';
import { pausedUntil } from '../../rules/health/pause.ts';

/** About half of what the access worker can do in the minute between sweeps, so that a fresh change is never far behind in its queue. */
const MOST_QUEUED = 3000;
/** While a provider fails, this many of the users who wait for it are tried at each sweep. */
const PROBES = 1;
const SENDS_AT_ONCE = 20;

type DuePorts = Uses<'dueUsers' | 'accessQueue' | 'health'>;

/** How many of the users who wait for this provider, or with null for none, may be queued now. */
async function allowanceFor(ports: DuePorts, provider: ProviderName | null): Promise<number> {
  if (!provider) return MOST_QUEUED;
  const health = await ports.health.read(provider);
  if (pausedUntil(health, 'profile_reads') > ports.now()) return 0;
  return isOpenForEveryone(health, syncCircuit(provider, ports.settings)) ? PROBES : MOST_QUEUED;
}

async function readDueUsers(ports: DuePorts, provider: ProviderName | null) {
  const allowance = await allowanceFor(ports, provider);
  const due = await ports.dueUsers.due(provider, ports.now(), Math.max(allowance, 1));
  return { toQueue: due.slice(0, allowance), lateSeconds: secondsUntil(ports.now(), due[0]?.dueAt ?? ports.now()) };
}

/** Queues the users whose start, expiry or grace has passed, or whose message was lost. Those who wait for a provider go last. */
export async function enqueueDueUsers(ports: DuePorts, deadline: number): Promise<void> {
  const lines = await Promise.all([null, ...PROVIDERS].map((provider) => readDueUsers(ports, provider)));
  ports.measure({ OldestDueUserAge: Math.max(...lines.map(({ lateSeconds }) => lateSeconds)) });
  const users = lines.flatMap(({ toQueue }) => toQueue).slice(0, MOST_QUEUED);
  await pLimit(SENDS_AT_ONCE).map(users, async ({ userKey }) => {
    if (ports.now() < deadline) await ports.accessQueue.send(userKey);
  });
}
