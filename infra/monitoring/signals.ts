import { Duration } from 'aws-cdk-lib';
import { Metric } from 'aws-cdk-lib/aws-cloudwatch';
import { METRICS_NAMESPACE, type MetricName, type Part } from '../../shared/contract/metrics.ts';
import type { Settings } from '../../shared/contract/settings.ts';
import { providerOf, STORES, type Store } from '../../shared/contract/stores.ts';

interface SignalOptions {
  readonly of?: Part;
  readonly statistic?: 'Sum' | 'Maximum';
  readonly minutes?: number;
}

export type Signal = (name: MetricName, options?: SignalOptions) => Metric;

/** The metrics that one gateway's functions emit. */
export function signalsOf(serviceName: string): Signal {
  return (metricName, { of, statistic = 'Sum', minutes = 5 } = {}) =>
    new Metric({
      namespace: METRICS_NAMESPACE,
      metricName,
      dimensionsMap: { service: serviceName, ...of },
      statistic,
      period: Duration.minutes(minutes),
    });
}

export const enabledStores = (settings: Settings): Store[] =>
  STORES.filter((store) => settings[providerOf(store)].enabled);
