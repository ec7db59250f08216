import { Duration } from 'aws-cdk-lib';
import { SECOND } from '../../shared/lib/time.ts';
import { LATE_AFTER_MS } from '../../shared/rules/webhook/next-attempt.ts';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate } from './alarm-definition.ts';
import { gatewayMetricsOf } from './gateway-metrics.ts';

const PERIOD_MINUTES = 15;

/**
 * The alarms on events that do not reach the backend through the webhook. There are none if the gateway has no delivery
 * queue, which it has only with `events.url` or `appStore.forwardUrl`.
 */
export function webhookAlarms({ serviceName, storage: { deliveries } }: GatewayParts): AlarmDefinition[] {
  if (!deliveries) return [];
  return [
    {
      section: 'events-not-delivered',
      customersSuffer: 'Events are not reaching your backend, so its copy of who has access is falling behind.',
      // An event is late once it has waited for `LATE_AFTER_MS`, and two metrics are needed to see every late event.
      // `age`, the age of the queue's oldest message, shows events that nothing is trying to deliver. Divided and
      // rounded down, it is 0 until that message is late. But SQS leaves a message out of the age once it has failed
      // three times, so `failed` adds the failed deliveries of late events, which the function counts itself.
      // https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/sqs-available-cloudwatch-metrics.html
      metric: calculate('Late events', `FILL(failed, 0) + FLOOR(FILL(age, 0) / ${LATE_AFTER_MS / SECOND})`, {
        failed: gatewayMetricsOf(serviceName)('LateDeliveries', { minutes: PERIOD_MINUTES }),
        age: deliveries.queue.metricApproximateAgeOfOldestMessage({ period: Duration.minutes(PERIOD_MINUTES) }),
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
