import { Metrics } from '@aws-lambda-powertools/metrics';
import { METRICS_NAMESPACE, type Measure } from '../contract/metrics.ts';
import { invocations } from './invocation.ts';

let metrics: Metrics | undefined;

/**
 * Records metrics, as in `measure({ Validated: 1 }, { store: 'paddle' })`. The optional second argument is a dimension,
 * which says what the values are about. A metric whose name ends in `Age` is in seconds, and any other is a count.
 *
 * The values are written to the log at once, in CloudWatch's embedded metric format, so a later crash cannot lose them.
 * https://docs.aws.amazon.com/AmazonCloudWatch/latest/monitoring/CloudWatch_Embedded_Metric_Format_Specification.html
 */
export const measure: Measure = (...[values, dimension]) => {
  metrics ??= new Metrics({ namespace: METRICS_NAMESPACE });
  // A value with a dimension is counted twice: under that dimension, and in the whole gateway's total. Powertools adds
  // its `service` dimension to each set of dimensions, so the empty set gives the total.
  if (dimension) metrics.addDimensions({}).addDimensions(dimension);
  for (const [name, value] of Object.entries(values))
    metrics.addMetric(name, name.endsWith('Age') ? 'Seconds' : 'Count', value);
  const requestId = invocations.getStore()?.ids.function_request_id;
  if (requestId) metrics.addMetadata('function_request_id', requestId);
  metrics.publishStoredMetrics();
};
