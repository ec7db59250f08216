import { Duration } from 'aws-cdk-lib';
import { SECOND } from '../../shared/lib/time.ts';
import { LATE_AFTER_MS } from '../../shared/rules/webhook/next-attempt.ts';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate } from './alarm-definition.ts';
import { signalsOf } from './signals.ts';

const MINUTES = 15;

/** The alarms on the webhook, if there is one. */
export function webhookAlarms({ serviceName, storage: { deliveries } }: GatewayParts): AlarmDefinition[] {
  if (!deliveries) return [];
  return [
    {
      section: 'events-not-delivered',
      customersSuffer: 'Events are not reaching your backend, so its copy of who has access is falling behind.',
      // The queue's age shows events that nothing is trying. It leaves out those that have failed three times.
      // https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/sqs-available-cloudwatch-metrics.html
      metric: calculate('Late events', `FILL(failed, 0) + FLOOR(FILL(age, 0) / ${LATE_AFTER_MS / SECOND})`, {
        failed: signalsOf(serviceName)('LateDeliveries', { minutes: MINUTES }),
        age: deliveries.queue.metricApproximateAgeOfOldestMessage({ period: Duration.minutes(MINUTES) }),
      }),
      threshold: 1,
    },
    {
      section: 'dead-lettered-events',
      customersSuffer: 'Your backend has missed events, and they are lost unless you send them again within 14 days.',
      metric: deliveries.deadLetters.metricApproximateNumberOfMessagesVisible(),
      threshold: 1,
    },
  ];
}
