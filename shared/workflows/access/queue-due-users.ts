import pLimit from 'p-limit';
import type { ProviderName } from '../../contract/stores.ts';
import { PROVIDERS } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { letsCallThrough } from '../../rules/health/circuit.ts';
import { pausedUntil } from '../../rules/health/pause.ts';
import { backgroundCircuit } from './look-at-user.ts';

/** About half of what the access worker can do in the minute between sweeps, so that a fresh change is never far behind in its queue. */
const MOST_QUEUED = 3000;
/** While a provider fails, this many of the users who wait for it are tried at each sweep. */
const PROBES = 1;
const SENDS_AT_ONCE = 20;

type DuePorts = Uses<'dueUsers' | 'accessQueue' | 'health'>;

async function waitingFor(ports: DuePorts, provider: ProviderName): Promise<string[]> {
  const health = await ports.health.read(provider);
  if (pausedUntil(health) > ports.now()) return [];
  const isFailing = !letsCallThrough(health, backgroundCircuit(ports, ''));
  return ports.dueUsers.due(provider, ports.now(), isFailing ? PROBES : MOST_QUEUED);
}

/** Queues the users whose start, expiry or grace has passed, or whose message was lost. Those who wait for a provider go last. */
export async function queueDueUsers(ports: DuePorts, deadline: number): Promise<void> {
  const lines = await Promise.all([
    ports.dueUsers.due(null, ports.now(), MOST_QUEUED),
    ...PROVIDERS.map((provider) => waitingFor(ports, provider)),
  ]);
  await pLimit(SENDS_AT_ONCE).map(lines.flat().slice(0, MOST_QUEUED), async (userKey) => {
    if (ports.now() < deadline) await ports.accessQueue.send(userKey);
  });
}
