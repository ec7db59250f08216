import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate, total } from './alarm-definition.ts';
import { gatewayMetricsOf } from './gateway-metrics.ts';
import type { UnservedRequests } from './unserved-requests.ts';

/**
 * The alarms on the gateway's own API: requests that fail, are throttled, or get an unknown or stale answer.
 *
 * `gatewayMetric` gives a metric that the functions emit. `unserved` counts the requests that were throttled or whose
 * function failed, which no function can count. `checkAccess` is the function that answers single access checks.
 */
export function serviceAlarms(
  { serviceName }: GatewayParts,
  unserved: UnservedRequests,
  checkAccess: IFunction | undefined,
): AlarmDefinition[] {
  const gatewayMetric = gatewayMetricsOf(serviceName);
  return [
    {
      section: 'api-errors',
      customersSuffer: 'Checkouts or access checks are failing.',
      metric: total('5xx answers, except access_unknown', [gatewayMetric('ServerErrors'), unserved.failed]),
      threshold: 5,
    },
    ...unserved.unrecorded.map(({ store, metric }) => ({
      section: 'purchase-not-recorded',
      part: store,
      customersSuffer: `A customer has paid through ${store}, and the purchase is lost unless your backend sends it again.`,
      metric,
      threshold: 1,
    })),
    {
      section: 'validations-throttled',
      customersSuffer: 'Purchases are being turned away unrecorded, and are lost unless your backend sends them again.',
      metric: total('Throttled validations', unserved.throttledValidations),
      threshold: 1,
    },
    {
      section: 'other-requests-throttled',
      customersSuffer: 'Access checks or other calls from your backend are being turned away.',
      metric: total('Other throttled requests', unserved.otherThrottled),
      threshold: 5,
    },
    {
      section: 'many-answers-unknown-or-stale',
      customersSuffer: 'Many access checks cannot be answered, or only from an old snapshot.',
      // The number of single access checks is taken from Lambda's count of invocations. A metric of the gateway's own
      // is emitted as a log line, and would add one to the commonest request.
      metric: calculate(
        'Unknown and stale answers, if they are a fifth of all',
        'IF(FILL(unknown, 0) + FILL(stale, 0) >= 0.2 * (FILL(single, 0) + FILL(batched, 0)), FILL(unknown, 0) + FILL(stale, 0), 0)',
        {
          unknown: gatewayMetric('UnknownAnswers', { minutes: 15 }),
          stale: gatewayMetric('StaleAnswers', { minutes: 15 }),
          batched: gatewayMetric('BatchAnswers', { minutes: 15 }),
          ...(checkAccess && { single: checkAccess.metricInvocations({ period: Duration.minutes(15) }) }),
        },
      ),
      threshold: 10,
    },
  ];
}
