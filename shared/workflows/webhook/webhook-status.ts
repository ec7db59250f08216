import type { WebhookStatus } from '../../contract/webhook.ts';
import { toIso } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';

/**
 * Builds the `webhook` field of `GET /v1/status`, which says whether the gateway's posts are getting through. It covers
 * both events and the Apple notifications that are forwarded to `appStore.forwardUrl`, and is `failing` if the latest
 * post to either URL failed. Returns undefined if the gateway posts neither, and so has no delivery queue.
 */
export async function webhookStatus(
  ports: Uses<'deliveryQueues' | 'deliveryHealth'>,
): Promise<WebhookStatus | undefined> {
  const counts = await ports.deliveryQueues.count();
  if (!counts) return undefined;
  const [events, forward] = await Promise.all([
    ports.deliveryHealth.read('events'),
    ports.settings.appStore?.forwardUrl ? ports.deliveryHealth.read('forward') : undefined,
  ]);
  const deliveredAt = Math.max(events.deliveredAt ?? 0, forward?.deliveredAt ?? 0);
  const failingSince = events.failingSince ?? forward?.failingSince;
  const errors = [events.error, forward?.error && `appStore.forwardUrl: ${forward.error}`].filter(Boolean);
  const stateIfNotFailing = deliveredAt ? 'delivering' : 'unused';
  return {
    state: failingSince ? 'failing' : stateIfNotFailing,
    last_delivered_at: deliveredAt ? toIso(deliveredAt) : null,
    failing_since: failingSince ? toIso(failingSince) : null,
    last_error: errors.join('; ') || null,
    waiting: counts.waiting,
    dead_lettered: counts.deadLettered,
  };
}
