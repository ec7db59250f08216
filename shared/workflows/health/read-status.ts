import { enabledProviders } from '../../contract/settings.ts';
import type { GatewayStatus } from '../../contract/status.ts';
import { providerOf, STORES } from '../../contract/stores.ts';
import { toIso } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { toPauseStatuses } from '../../rules/health/pause.ts';
import { toStoreStatus } from '../../rules/health/store-outage.ts';
import { webhookStatus } from '../webhook/webhook-status.ts';

const MOST_COUNTED = 10_000;

/** Whether each store is up, how many purchases and revalidations wait, and whether events reach the backend. */
export async function readStatus(
  ports: Uses<'health' | 'backlog' | 'deliveryQueues' | 'deliveryHealth' | 'selfChecks'>,
): Promise<GatewayStatus> {
  const [providers, pending, deadLettered, oldest, webhook, self_check] = await Promise.all([
    providerStatus(ports),
    ports.backlog.count('pending', MOST_COUNTED),
    ports.backlog.count('dead_lettered', MOST_COUNTED),
    ports.backlog.oldestPendingOpenedAt(),
    webhookStatus(ports),
    ports.selfChecks.read(),
  ]);
  return {
    ...providers,
    purchases: { pending, dead_lettered: deadLettered, oldest_pending_at: oldest === undefined ? null : toIso(oldest) },
    webhook,
    self_check,
  };
}

/** A disabled provider is left out. */
export async function providerStatus(ports: Uses<'health'>): Promise<Pick<GatewayStatus, 'stores' | 'pauses'>> {
  const all = await Promise.all(
    enabledProviders(ports.settings).map(async (provider) => ({ provider, health: await ports.health.read(provider) })),
  );
  const stores = all.flatMap(({ provider, health }) =>
    STORES.filter((store) => providerOf(store) === provider).map((store) => toStoreStatus(health, store, ports.now())),
  );
  const pauses = all.flatMap(({ provider, health }) => toPauseStatuses(health, provider, ports.now()));
  return { stores, ...(pauses.length > 0 && { pauses }) };
}
