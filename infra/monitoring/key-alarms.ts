import { enabledProviders } from '../../shared/contract/settings.ts';
import type { ProviderName } from '../../shared/contract/stores.ts';
import type { GatewayParts } from '../function.ts';
import type { AlarmDefinition } from './alarm-definition.ts';
import { type Signal, signalsOf } from './signals.ts';

function providerAlarms(signal: Signal, provider: ProviderName): AlarmDefinition[] {
  return [
    {
      section: 'provider-key-refused',
      part: provider,
      customersSuffer: `No purchase can be validated at ${provider} until its key is fixed.`,
      metric: signal('ProviderKeyRefusals', { of: { provider }, minutes: 15 }),
      threshold: 1,
    },
    {
      section: 'users-do-not-exist',
      part: provider,
      customersSuffer: `Users who had access are unknown to ${provider}. The gateway may have another app's key.`,
      metric: signal('MissingUsers', { of: { provider }, minutes: 60 }),
      threshold: 3,
    },
  ];
}

/** The alarms on keys: the providers', the callers', and the secrets that hold them. */
export function keyAlarms({ serviceName, settings }: GatewayParts): AlarmDefinition[] {
  const signal = signalsOf(serviceName);
  return [
    ...enabledProviders(settings).flatMap((provider) => providerAlarms(signal, provider)),
    {
      section: 'backend-key-refused',
      customersSuffer: "A backend's key is being refused, and the purchases that it sends are not recorded.",
      metric: signal('CallerKeyRefusals', { of: { caller: 'backend' }, minutes: 15 }),
      threshold: 1,
    },
    {
      section: 'webhook-key-refused',
      customersSuffer:
        "Adapty's or Google's webhooks are being refused, so refunds and cancellations take effect late.",
      metric: signal('CallerKeyRefusals', { of: { caller: 'webhook' }, minutes: 60 }),
      threshold: 1,
    },
    {
      section: 'stale-secrets',
      customersSuffer: 'Secrets Manager is failing, so new function instances turn customers away.',
      metric: signal('StaleSecrets'),
      threshold: 1,
      periods: 2,
    },
  ];
}
