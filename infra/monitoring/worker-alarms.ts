import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { WORKERS, type Worker } from '../../shared/contract/self-check.ts';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate, total } from './alarm-definition.ts';
import { gatewayMetricsOf } from './gateway-metrics.ts';

const MINUTES = 15;

/** What customers suffer while each background function is failing. */
const whileFailing: Record<Worker, string> = {
  reconcile: 'Purchases may not be retried, so their customers wait.',
  'dead-letter': 'Purchases that ran out of attempts may not be reported.',
  'follow-access': 'Your backend may not be told of changes of access.',
  sweep: 'Purchases and access events whose messages are lost may be left waiting.',
  'deliver-events': 'Events may not reach your backend.',
};

/** The alarm on a topic that fails to deliver events to a subscriber. */
const topicAlarm = (part: string, topic: ITopic): AlarmDefinition => ({
  section: 'topic-cannot-deliver',
  part,
  customersSuffer: 'A subscriber is missing events, which SNS drops when it cannot deliver them.',
  metric: topic.metricNumberOfNotificationsFailed(),
  threshold: 1,
});

/**
 * The alarms on the background functions, and on the events that they publish. `gatewayMetric` gives a metric that the
 * functions emit, summed over five minutes unless its options say otherwise.
 */
export function workerAlarms(
  { serviceName, storage }: GatewayParts,
  functions: Partial<Record<Worker, IFunction>>,
): AlarmDefinition[] {
  const gatewayMetric = gatewayMetricsOf(serviceName);
  const errorAlarms = WORKERS.flatMap((worker): AlarmDefinition | [] => {
    const thrown = functions[worker]?.metricErrors({ period: Duration.minutes(MINUTES) });
    if (!thrown) return [];
    return {
      section: 'background-errors',
      part: worker,
      customersSuffer: whileFailing[worker],
      metric: total('Errors, thrown or logged', [
        thrown,
        gatewayMetric('WorkerErrors', { of: { worker }, minutes: MINUTES }),
      ]),
      threshold: 3,
    };
  });
  return [
    ...errorAlarms,
    {
      section: 'dead-letter-queue-not-draining',
      customersSuffer: 'Purchases that ran out of attempts are slow to be reported, so their customers wait unseen.',
      // A function empties this queue as it fills. A minimum above 0 means that it was never empty during the period.
      metric: calculate('Messages in the dead-letter queue', 'waiting + inFlight', {
        waiting: storage.deadLetterQueue.metricApproximateNumberOfMessagesVisible({ statistic: 'Minimum' }),
        inFlight: storage.deadLetterQueue.metricApproximateNumberOfMessagesNotVisible({ statistic: 'Minimum' }),
      }),
      threshold: 1,
      periods: 3,
    },
    {
      section: 'sweep-stopped',
      customersSuffer: 'A purchase whose message is lost stays pending, and the alarms on waiting customers are blind.',
      // A heartbeat fires when its metric is below the threshold or missing: here, after five minutes with no sweep.
      metric: gatewayMetric('Sweeps', { minutes: 1 }),
      threshold: 1,
      periods: 5,
      isHeartbeat: true,
    },
    {
      section: 'sweep-failures',
      customersSuffer: 'The sweep keeps failing at part of its work, so a purchase may stay pending.',
      metric: gatewayMetric('SweepFailures', { minutes: 1 }),
      threshold: 1,
      periods: 5,
    },
    {
      section: 'events-not-published',
      customersSuffer: 'Your backend is not told of settled purchases, so whatever it does for the customer is late.',
      metric: gatewayMetric('PublishFailures'),
      threshold: 1,
      periods: 2,
    },
    {
      section: 'access-events-late',
      customersSuffer: "Your backend's copy of who has access is falling behind.",
      // The metric is the number of seconds by which the most overdue sync is late.
      metric: gatewayMetric('OldestDueUserAge', { statistic: 'Maximum' }),
      threshold: Duration.minutes(MINUTES).toSeconds(),
    },
    topicAlarm('purchase-events', storage.eventsTopic),
    topicAlarm('access-events', storage.accessEvents),
  ];
}
