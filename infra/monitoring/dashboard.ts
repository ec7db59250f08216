import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import { type Alarm, AlarmStatusWidget, Dashboard, GraphWidget, type IMetric } from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import type { MetricName } from '../../shared/contract/metrics.ts';
import { enabledProviders } from '../../shared/contract/settings.ts';
import type { GatewayParts } from '../function.ts';
import { enabledStores, signalsOf } from './signals.ts';
import type { UnservedRequests } from './unserved-requests.ts';

const graph = (title: string, left: IMetric[], right: IMetric[] = []) =>
  new GraphWidget({ title, left, right, width: 8 });

export function createDashboard(
  scope: Construct,
  api: RestApi,
  alarms: Alarm[],
  { serviceName, settings, storage: { queue } }: GatewayParts,
  unserved: UnservedRequests,
): Dashboard {
  const signal = signalsOf(serviceName);
  const highest = (name: MetricName) => signal(name, { statistic: 'Maximum' });
  const byStore = (name: MetricName) => enabledStores(settings).map((store) => signal(name, { of: { store } }));
  const byProvider = (name: MetricName) =>
    enabledProviders(settings).map((provider) => signal(name, { of: { provider } }));
  const callerKeyRefusals = (['backend', 'webhook'] as const).map((caller) =>
    signal('CallerKeyRefusals', { of: { caller } }),
  );
  return new Dashboard(scope, 'Dashboard', {
    widgets: [
      [new AlarmStatusWidget({ title: 'Alarms', alarms, width: 24, height: 6 })],
      [
        graph('Attempts by outcome', [
          signal('Validated'),
          signal('Unavailable'),
          signal('Refusals'),
          signal('ConfigurationFaults'),
        ]),
        graph('Customers waiting', [highest('OldestPendingAge')], [highest('DeadLettered')]),
        graph(
          'Queue',
          [queue.metricApproximateNumberOfMessagesVisible(), queue.metricApproximateNumberOfMessagesNotVisible()],
          [signal('Requeued')],
        ),
      ],
      [
        graph('Minutes that each store was down', byStore('StoreDown')),
        graph('New purchases: validated (left), rejected (right)', byStore('NewValidated'), byStore('NewRejected')),
        graph('Paid, and no access', [...byStore('SubscriptionsWithoutLevel'), ...byProvider('MissingUsers')]),
      ],
      [
        graph('Access checks during outages', [signal('StaleAnswers'), signal('UnknownAnswers')]),
        graph('Refused keys', [...byProvider('ProviderKeyRefusals'), ...callerKeyRefusals], [signal('StaleSecrets')]),
        graph('Throttled requests', unserved.throttledValidations, unserved.otherThrottled),
      ],
      [
        graph(
          'Provisional access: given (left), validated without its level (right)',
          byStore('ProvisionalPurchases'),
          byStore('ProvisionalLevelsNotGiven'),
        ),
        graph('Seconds by which access events are late', [highest('OldestDueUserAge')]),
        graph('Errors in background functions', [signal('WorkerErrors')]),
      ],
      [
        graph('Requests', [api.metricCount()], [api.metricClientError(), api.metricServerError()]),
        graph('Faults of the API', [signal('ServerErrors'), unserved.failed]),
        graph(
          'Latency',
          ['p50', 'p99'].map((statistic) => api.metricLatency({ statistic, label: statistic })),
        ),
      ],
    ],
  });
}
