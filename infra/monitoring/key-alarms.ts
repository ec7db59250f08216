import { enabledProviders } from '../../shared/contract/settings.ts';
import type { ProviderName } from '../../shared/contract/stores.ts';
import type { GatewayParts } from '../function.ts';
import type { AlarmDefinition } from './alarm-definition.ts';
import { type GatewayMetric, gatewayMetricsOf } from './gateway-metrics.ts';

/** The alarms on one provider's key: the provider refuses it, or it seems to be the key of another app. */
function providerAlarms(gatewayMetric: GatewayMetric, provider: ProviderName): AlarmDefinition[] {
  return [
    {
      section: 'provider-key-refused',
      part: provider,
      customersSuffer: `No purchase can be validated at ${provider} until its key is fixed.`,
      metric: gatewayMetric('ProviderKeyRefusals', { of: { provider }, minutes: 15 }),
      threshold: 1,
    },
    {
      section: 'users-do-not-exist',
      part: provider,
      customersSuffer: `Users who had access are unknown to ${provider}. The gateway may have another app's key.`,
      metric: gatewayMetric('MissingUsers', { of: { provider }, minutes: 60 }),
      threshold: 3,
    },
  ];
}

/**
 * The alarms on keys: the providers' keys, the keys with which callers reach the gateway, and the secrets that hold
 * both. `gatewayMetric` gives a metric that the functions emit, summed over five minutes unless `minutes` is set.
 */
export function keyAlarms({ serviceName, settings }: GatewayParts): AlarmDefinition[] {
  const gatewayMetric = gatewayMetricsOf(serviceName);
  return [
    ...enabledProviders(settings).flatMap((provider) => providerAlarms(gatewayMetric, provider)),
    {
      section: 'backend-key-refused',
      customersSuffer: "A backend's key is being refused, and the purchases that it sends are not recorded.",
      metric: gatewayMetric('CallerKeyRefusals', { of: { caller: 'backend' }, minutes: 15 }),
      threshold: 1,
    },
    {
      section: 'webhook-key-refused',
      customersSuffer:
        "Adapty's or Google's webhooks are being refused, so refunds and cancellations take effect late.",
      metric: gatewayMetric('CallerKeyRefusals', { of: { caller: 'webhook' }, minutes: 60 }),
      threshold: 1,
    },
    {
      section: 'stale-secrets',
      customersSuffer: 'Secrets Manager is failing, so new function instances turn customers away.',
      metric: gatewayMetric('StaleSecrets'),
      threshold: 1,
      periods: 2,
    },
  ];
}
