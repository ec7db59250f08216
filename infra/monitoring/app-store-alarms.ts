import type { GatewayParts } from '../function.ts';
import type { AlarmDefinition } from './alarm-definition.ts';
import { signalsOf } from './signals.ts';

/** The alarms on Apple's signed data, if it is in use. */
export function appStoreAlarms({ serviceName, settings }: GatewayParts): AlarmDefinition[] {
  if (!settings.appStore) return [];
  const signal = signalsOf(serviceName);
  return [
    {
      section: 'signed-transactions-ignored',
      customersSuffer: "App Store purchases go on without Apple's dates, so some customers lose access early.",
      metric: signal('SignedTransactionsIgnored', { minutes: 60 }),
      threshold: 3,
    },
    {
      section: 'notifications-with-a-bad-signature',
      customersSuffer: 'If these notifications are from Apple, renewals and refunds are being missed.',
      metric: signal('ForgedNotifications', { minutes: 60 }),
      threshold: 3,
    },
    {
      section: 'notifications-not-stored',
      customersSuffer: "Apple's renewals and refunds take effect late, and are lost after about six days.",
      metric: signal('UnstoredNotifications', { minutes: 60 }),
      threshold: 3,
    },
  ];
}
