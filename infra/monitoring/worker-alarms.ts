import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { WORKERS, type Worker } from '../../shared/contract/self-check.ts';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate, total } from './alarm-definition.ts';
import { signalsOf } from './signals.ts';

const MINUTES = 15;

const whileFailing: Record<Worker, string> = {
  reconcile: 'Purchases may not be retried, so their customers wait.',
  'dead-letter': 'Purchases that ran out of attempts may not be reported.',
  'follow-access': 'Your backend may not be told of changes of access.',
  sweep: 'Purchases and access events whose messages are lost may be left waiting.',
  'deliver-events': 'Events may not reach your backend.',
};

const topicAlarm = (part: string, topic: ITopic): AlarmDefinition => ({
  section: 'topic-cannot-deliver',
  part,
  customersSuffer: 'A subscriber is missing events, which SNS drops when it cannot deliver them.',
  metric: topic.metricNumberOfNotificationsFailed(),
  threshold: 1,
});

/** The alarms on the background functions, and on the events that they publish. */
export function workerAlarms(
  { serviceName, storage }: GatewayParts,
  functions: Partial<Record<Worker, IFunction>>,
): AlarmDefinition[] {
  const signal = signalsOf(serviceName);
  const errorAlarms = WORKERS.flatMap((worker): AlarmDefinition | [] => {
    const thrown = functions[worker]?.metricErrors({ period: Duration.minutes(MINUTES) });
    if (!thrown) return [];
    return {
      section: 'background-errors',
      part: worker,
      customersSuffer: whileFailing[worker],
      metric: total('Errors, thrown or logged', [thrown, signal('WorkerErrors', { of: { worker }, minutes: MINUTES })]),
      threshold: 3,
    };
  });
  return [
    ...errorAlarms,
    {
      section: 'dead-letter-queue-not-draining',
      customersSuffer: 'Purchases that ran out of attempts are slow to be reported, so their customers wait unseen.',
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
      metric: signal('Sweeps', { minutes: 1 }),
      threshold: 1,
      periods: 5,
      isHeartbeat: true,
    },
    {
      section: 'sweep-failures',
      customersSuffer: 'The sweep keeps failing at part of its work, so a purchase may stay pending.',
      metric: signal('SweepFailures', { minutes: 1 }),
      threshold: 1,
      periods: 5,
    },
    {
      section: 'events-not-published',
      customersSuffer: 'Your backend is not told of settled purchases, so whatever it does for the customer is late.',
      metric: signal('PublishFailures'),
      threshold: 1,
      periods: 2,
    },
    {
      section: 'access-events-late',
      customersSuffer: "Your backend's copy of who has access is falling behind.",
      metric: signal('OldestDueUserAge', { statistic: 'Maximum' }),
      threshold: Duration.minutes(MINUTES).toSeconds(),
    },
    topicAlarm('purchase-events', storage.eventsTopic),
    topicAlarm('access-events', storage.accessEvents),
  ];
}
