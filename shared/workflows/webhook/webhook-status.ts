import type { WebhookStatus } from '../../contract/webhook.ts';
import { toIso } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';

/** Whether events, and forwarded notifications, are getting through. Undefined when the gateway posts neither. */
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
  const stateIfWell = deliveredAt ? 'delivering' : 'unused';
  return {
    state: failingSince ? 'failing' : stateIfWell,
    last_delivered_at: deliveredAt ? toIso(deliveredAt) : null,
    failing_since: failingSince ? toIso(failingSince) : null,
    last_error: errors.join('; ') || null,
    waiting: counts.waiting,
    dead_lettered: counts.deadLettered,
  };
}
