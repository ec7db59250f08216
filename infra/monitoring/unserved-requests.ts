// Counts the requests that no function answered, because they were throttled or the function failed. It also counts the
// purchases that were not recorded. The alarms and the dashboard use these metrics.
//
// A function cannot count a request that never reached it. API Gateway's own metrics cannot either: 4XXError mixes
// throttling with a scanner's 401s and 404s, and 5XXError mixes crashes with the gateway's deliberate `access_unknown`
// answers. So the counts come from the API's access log, whose `error` field is "-" unless API Gateway wrote the answer
// itself.
// https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-variables-for-access-logging.html

import { Duration } from 'aws-cdk-lib';
import type { Metric } from 'aws-cdk-lib/aws-cloudwatch';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { FilterPattern, type ILogGroup, type JsonPattern, MetricFilter } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { METRICS_NAMESPACE } from '../../shared/contract/metrics.ts';
import { operations } from '../../shared/contract/operations.ts';
import { STORES, type Store, validationOf } from '../../shared/contract/stores.ts';
import type { FunctionName } from '../permissions.ts';

const FIVE_MINUTE_SUM = { statistic: 'Sum', period: Duration.minutes(5) };

export interface UnservedRequests {
  /** Throttled validations: first those that API Gateway throttled, then those that Lambda did, for each function. */
  readonly throttledValidations: Metric[];
  /** The other requests that API Gateway throttled, and then the single access checks that Lambda throttled. */
  readonly otherThrottled: Metric[];
  /** The 5xx answers that API Gateway gave for a function that crashed, timed out or was throttled. */
  readonly failed: Metric;
  /**
   * For each enabled store, the submissions that its validate route failed. A recorded purchase gets a 202 whatever
   * fails afterwards, so any 5xx there means that it may be lost, whether a write failed or the function never ran. The
   * function's own 403 counts too, because it means that a backend has been given a viewer key.
   */
  readonly unrecorded: { readonly store: Store; readonly metric: Metric }[];
}

/** Creates the metric filters on the access log, and returns their metrics together with Lambda's throttle counts. */
export function countUnservedRequests(
  scope: Construct,
  serviceName: string,
  accessLogs: ILogGroup,
  functions: Partial<Record<FunctionName, IFunction>>,
): UnservedRequests {
  const { all, any, stringValue } = FilterPattern;
  const count = (metricName: string, filterPattern: JsonPattern) =>
    new MetricFilter(scope, metricName, {
      logGroup: accessLogs,
      // A filter's dimensions can come only from the log line, so the gateway's name goes in the namespace.
      metricNamespace: `${METRICS_NAMESPACE}/${serviceName}`,
      metricName,
      filterPattern,
    }).metric(FIVE_MINUTE_SUM);
  const lambdaThrottles = (names: FunctionName[]) =>
    names.flatMap((name) => functions[name]?.metricThrottles({ ...FIVE_MINUTE_SUM, label: name }) ?? []);

  const validations = Object.values(validationOf);
  const routeOf = (store: Store, comparison: '=' | '!=') =>
    stringValue('$.route', comparison, operations[validationOf[store]].path.replace(/\/$/, ''));
  const route = (comparison: '=' | '!=') => STORES.map((store) => routeOf(store, comparison));
  const isServerError = stringValue('$.status', '=', '5*');
  const isForbidden = all(stringValue('$.status', '=', '403'), stringValue('$.error', '=', '-'));
  const isThrottled = stringValue('$.error', '=', 'THROTTLED');
  return {
    throttledValidations: [
      count('ThrottledValidations', all(isThrottled, any(...route('=')))),
      ...lambdaThrottles(validations),
    ],
    otherThrottled: [
      count('OtherThrottledRequests', all(isThrottled, ...route('!='))),
      ...lambdaThrottles(['check-access']),
    ],
    failed: count('FailedInvocations', all(isServerError, stringValue('$.error', '!=', '-'))),
    unrecorded: STORES.filter((store) => functions[validationOf[store]]).map((store) => ({
      store,
      metric: count(`UnrecordedPurchases-${store}`, all(routeOf(store, '='), any(isServerError, isForbidden))),
    })),
  };
}
