// Builds the response to `GET /v1/status`, which operators see in the CLI and the console. The sweep also uses
// `providerStatus` to find the stores that are down.

import { enabledProviders, type Settings } from '../../contract/settings.ts';
import { type GatewayStatus, NOTIFIERS, type NotificationStatus, type Notifier } from '../../contract/status.ts';
import { providerOf, STORES } from '../../contract/stores.ts';
import { toIso, toIsoOrNull } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { TrafficTimes } from '../../ports/traffic.ts';
import { toPauseStatuses } from '../../rules/health/pause.ts';
import { toStoreStatus } from '../../rules/health/store-outage.ts';
import { webhookStatus } from '../webhook/webhook-status.ts';

/** Counting purchases stops at this number, so that a huge backlog does not make the status slow. */
const MOST_COUNTED = 10_000;

/** When each sender was last heard from. A sender whose route is not deployed is left out. */
function notificationStatuses({ adapty, botsi, appStore }: Settings, times: TrafficTimes): NotificationStatus[] {
  const hasRoute: Record<Notifier, boolean> = {
    adapty: adapty.enabled,
    app_store: appStore !== undefined,
    play_store: botsi.enabled,
  };
  const version1At = times.refused_apple_version_1;
  return NOTIFIERS.filter((from) => hasRoute[from]).map((from) => ({
    from,
    last_heard_at: toIsoOrNull(times[`heard_${from}`]),
    ...(from === 'app_store' && version1At !== undefined && { last_version_1_at: toIso(version1At) }),
  }));
}

/**
 * Reports whether each store is up, when purchases and notifications last got through, how many purchases and
 * revalidations are undecided, whether events reach the backend, and which background functions have answered the
 * doctor's latest self-check.
 */
export async function readStatus(
  ports: Uses<'health' | 'backlog' | 'deliveryQueues' | 'deliveryHealth' | 'selfChecks' | 'traffic'>,
): Promise<GatewayStatus> {
  const [providers, pending, deadLettered, oldest, webhook, self_check, times] = await Promise.all([
    providerStatus(ports),
    ports.backlog.count('pending', MOST_COUNTED),
    ports.backlog.count('dead_lettered', MOST_COUNTED),
    ports.backlog.oldestPendingOpenedAt(),
    webhookStatus(ports),
    ports.selfChecks.read(),
    ports.traffic.read(),
  ]);
  return {
    as_of: toIso(ports.now()),
    ...providers,
    stores: providers.stores.map((each) => ({
      ...each,
      last_validated_at: toIsoOrNull(times[`validated_${each.store}`]),
    })),
    notifications: notificationStatuses(ports.settings, times),
    purchases: { pending, dead_lettered: deadLettered, oldest_pending_at: toIsoOrNull(oldest) },
    webhook,
    self_check,
  };
}

/**
 * The state of every enabled provider's stores, and its current pauses. The health is read from the table, uncached.
 */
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
