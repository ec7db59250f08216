import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import { type Alarm, AlarmStatusWidget, Dashboard, GraphWidget, type IMetric } from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import type { MetricName } from '../../shared/contract/metrics.ts';
import { enabledProviders } from '../../shared/contract/settings.ts';
import type { GatewayParts } from '../function.ts';
import { enabledStores, gatewayMetricsOf } from './gateway-metrics.ts';
import type { UnservedRequests } from './unserved-requests.ts';

/** A graph that takes a third of the dashboard's width. `left` and `right` are the metrics on its two y-axes. */
const graph = (title: string, left: IMetric[], right: IMetric[] = []) =>
  new GraphWidget({ title, left, right, width: 8 });

/**
 * Creates the gateway's CloudWatch dashboard: the state of every alarm, and then rows of three graphs. `gatewayMetric`
 * gives a metric that the functions emit. `unserved` counts the requests that were throttled, or whose function failed.
 */
export function createDashboard(
  scope: Construct,
  api: RestApi,
  alarms: Alarm[],
  { serviceName, settings, storage: { queue } }: GatewayParts,
  unserved: UnservedRequests,
): Dashboard {
  const gatewayMetric = gatewayMetricsOf(serviceName);
  const highest = (name: MetricName) => gatewayMetric(name, { statistic: 'Maximum' });
  const byStore = (name: MetricName) => enabledStores(settings).map((store) => gatewayMetric(name, { of: { store } }));
  const byProvider = (name: MetricName) =>
    enabledProviders(settings).map((provider) => gatewayMetric(name, { of: { provider } }));
  const callerKeyRefusals = (['backend', 'webhook'] as const).map((caller) =>
    gatewayMetric('CallerKeyRefusals', { of: { caller } }),
  );
  return new Dashboard(scope, 'Dashboard', {
    widgets: [
      [new AlarmStatusWidget({ title: 'Alarms', alarms, width: 24, height: 6 })],
      [
        graph('Attempts by outcome', [
          gatewayMetric('Validated'),
          gatewayMetric('Unavailable'),
          gatewayMetric('Refusals'),
          gatewayMetric('ConfigurationFaults'),
        ]),
        graph('Customers waiting', [highest('OldestPendingAge')], [highest('DeadLettered')]),
        graph(
          'Queue',
          [queue.metricApproximateNumberOfMessagesVisible(), queue.metricApproximateNumberOfMessagesNotVisible()],
          [gatewayMetric('Requeued')],
        ),
      ],
      [
        graph("Minutes that Adapty or Botsi was failing each store's purchases", byStore('StoreDown')),
        graph('New purchases: validated (left), rejected (right)', byStore('NewValidated'), byStore('NewRejected')),
        graph('Paid, and no access', [...byStore('SubscriptionsWithoutLevel'), ...byProvider('MissingUsers')]),
      ],
      [
        graph('Access checks during outages', [gatewayMetric('StaleAnswers'), gatewayMetric('UnknownAnswers')]),
        graph(
          'Refused keys',
          [...byProvider('ProviderKeyRefusals'), ...callerKeyRefusals],
          [gatewayMetric('StaleSecrets')],
        ),
        graph('Throttled requests', unserved.throttledValidations, unserved.otherThrottled),
      ],
      [
        graph(
          'Provisional access: given (left), validated without its level (right)',
          byStore('ProvisionalPurchases'),
          byStore('ProvisionalLevelsNotGiven'),
        ),
        graph('Seconds by which access events are late', [highest('OldestDueUserAge')]),
        graph('Errors in background functions', [gatewayMetric('WorkerErrors')]),
      ],
      [
        graph('Requests', [api.metricCount()], [api.metricClientError(), api.metricServerError()]),
        graph('Faults of the API', [gatewayMetric('ServerErrors'), unserved.failed]),
        graph(
          'Latency',
          ['p50', 'p99'].map((statistic) => api.metricLatency({ statistic, label: statistic })),
        ),
      ],
    ],
  });
}
