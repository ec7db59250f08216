// Lets the alarms and the dashboard refer to the CloudWatch metrics that the gateway's own functions emit, as opposed
// to those that AWS provides. shared/contract/metrics.ts lists their names.

import { Duration } from 'aws-cdk-lib';
import { Metric } from 'aws-cdk-lib/aws-cloudwatch';
import { METRICS_NAMESPACE, type MetricName, type Part } from '../../shared/contract/metrics.ts';
import type { Settings } from '../../shared/contract/settings.ts';
import { providerOf, STORES, type Store } from '../../shared/contract/stores.ts';

interface MetricOptions {
  /** Narrows the metric to one store, provider, kind of caller or background function. The default is the total. */
  readonly of?: Part;
  readonly statistic?: 'Sum' | 'Maximum';
  /** The length of the period over which the statistic is taken. */
  readonly minutes?: number;
}

/** Gives one of the gateway's metrics by name. By default it is summed over five minutes. */
export type GatewayMetric = (name: MetricName, options?: MetricOptions) => Metric;

/** Makes the `GatewayMetric` for one gateway, whose metrics all carry its name in the dimension `service`. */
export function gatewayMetricsOf(serviceName: string): GatewayMetric {
  return (metricName, { of, statistic = 'Sum', minutes = 5 } = {}) =>
    new Metric({
      namespace: METRICS_NAMESPACE,
      metricName,
      dimensionsMap: { service: serviceName, ...of },
      statistic,
      period: Duration.minutes(minutes),
    });
}

/** The stores whose provider is enabled. */
export const enabledStores = (settings: Settings): Store[] =>
  STORES.filter((store) => settings[providerOf(store)].enabled);
