import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate, total } from './alarm-definition.ts';
import { signalsOf } from './signals.ts';
import type { UnservedRequests } from './unserved-requests.ts';

/** The alarms on the gateway's own API. */
export function serviceAlarms(
  { serviceName }: GatewayParts,
  unserved: UnservedRequests,
  checkAccess: IFunction | undefined,
): AlarmDefinition[] {
  const signal = signalsOf(serviceName);
  return [
    {
      section: 'api-errors',
      customersSuffer: 'Checkouts or access checks are failing.',
      metric: total('5xx answers, except access_unknown', [signal('ServerErrors'), unserved.failed]),
      threshold: 5,
    },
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
      // Lambda counts the single checks, which spares the commonest request a log line.
      metric: calculate(
        'Unknown and stale answers, if they are a fifth of all',
        'IF(FILL(unknown, 0) + FILL(stale, 0) >= 0.2 * (FILL(single, 0) + FILL(batched, 0)), FILL(unknown, 0) + FILL(stale, 0), 0)',
        {
          unknown: signal('UnknownAnswers', { minutes: 15 }),
          stale: signal('StaleAnswers', { minutes: 15 }),
          batched: signal('BatchAnswers', { minutes: 15 }),
          ...(checkAccess && { single: checkAccess.metricInvocations({ period: Duration.minutes(15) }) }),
        },
      ),
      threshold: 10,
    },
  ];
}
