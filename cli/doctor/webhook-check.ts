import { GatewayError } from '../../client/client.ts';
import { describeDeliveries } from '../views/wording.ts';
import { type Examined, type Finding, failed, ok } from './finding.ts';

export function checkWebhook({ status }: Examined): Finding | undefined {
  // The check of the stores reports a status that cannot be read.
  if (status instanceof GatewayError || !status.webhook) return undefined;
  const check = 'event deliveries';
  const { state, last_error, waiting, dead_lettered } = status.webhook;
  const detail = `${describeDeliveries(status.webhook)}; ${waiting} waiting, ${dead_lettered} dead-lettered`;
  const fixes = [
    state === 'failing' &&
      (last_error?.startsWith('appStore')
        ? 'Make appStore.forwardUrl answer 2xx.'
        : 'Make events.url answer 2xx, and check that it holds a signing key.'),
    dead_lettered > 0 && 'Run: purchase-gateway events replay',
  ].filter(Boolean);
  return fixes.length > 0 ? failed(check, detail, fixes.join(' ')) : ok(check, detail);
}
