import { Metrics } from '@aws-lambda-powertools/metrics';
import { METRICS_NAMESPACE, type Measure } from '../contract/metrics.ts';
import { invocations } from './invocation.ts';

let metrics: Metrics | undefined;

/**
 * Writes at once, in CloudWatch's embedded format, so that a later crash cannot take the values with it.
 * https://docs.aws.amazon.com/AmazonCloudWatch/latest/monitoring/CloudWatch_Embedded_Metric_Format_Specification.html
 */
export const measure: Measure = (...[values, part]) => {
  metrics ??= new Metrics({ namespace: METRICS_NAMESPACE });
  // Each set of dimensions is added to `service`, so the empty one gives the whole gateway's total.
  if (part) metrics.addDimensions({}).addDimensions(part);
  for (const [name, value] of Object.entries(values))
    metrics.addMetric(name, name.endsWith('Age') ? 'Seconds' : 'Count', value);
  const requestId = invocations.getStore()?.ids.function_request_id;
  if (requestId) metrics.addMetadata('function_request_id', requestId);
  metrics.publishStoredMetrics();
};
