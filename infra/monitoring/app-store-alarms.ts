import type { GatewayParts } from '../function.ts';
import type { AlarmDefinition } from './alarm-definition.ts';
import { gatewayMetricsOf } from './gateway-metrics.ts';

/**
 * The alarms on signed transactions and notifications from Apple that the gateway could not use or store. There are
 * none unless `appStore` is set. Each fires at three such cases in an hour.
 */
export function appStoreAlarms({ serviceName, settings }: GatewayParts): AlarmDefinition[] {
  if (!settings.appStore) return [];
  const gatewayMetric = gatewayMetricsOf(serviceName);
  return [
    {
      section: 'signed-transactions-ignored',
      customersSuffer: "App Store purchases go on without Apple's dates, so some customers lose access early.",
      metric: gatewayMetric('SignedTransactionsIgnored', { minutes: 60 }),
      threshold: 3,
    },
    {
      section: 'notifications-with-a-bad-signature',
      customersSuffer: 'If these notifications are from Apple, renewals and refunds are being missed.',
      metric: gatewayMetric('ForgedNotifications', { minutes: 60 }),
      threshold: 3,
    },
    {
      section: 'notifications-not-stored',
      customersSuffer: "Apple's renewals and refunds take effect late, and are lost after about six days.",
      metric: gatewayMetric('UnstoredNotifications', { minutes: 60 }),
      threshold: 3,
    },
  ];
}
