import { type IMetric, MathExpression, type Metric } from 'aws-cdk-lib/aws-cloudwatch';

/** The description of one CloudWatch alarm. The `*-alarms.ts` files list these, and alarms.ts creates the alarms. */
export interface AlarmDefinition {
  /**
   * The anchor of the alarm's section in docs/runbook.md. Together with `part`, it also forms the alarm's construct id,
   * so it must not change: CloudFormation would replace the alarm.
   */
  readonly section: string;
  /** The store, provider, function or topic that the alarm is about, if each of them has an alarm of its own. */
  readonly part?: string;
  /** A sentence on what customers suffer while the alarm is on. It opens the alarm's description. */
  readonly customersSuffer: string;
  readonly metric: IMetric;
  /** The alarm fires when the metric is at this value or above, unless it is a heartbeat. */
  readonly threshold: number;
  /** For how many of the metric's periods in a row the threshold must be crossed. The default is 1. */
  readonly periods?: number;
  /** A heartbeat shows that something has stopped. It fires when the metric is below the threshold or has no data. */
  readonly isHeartbeat?: boolean;
}

/** A metric that CloudWatch calculates from others with a metric math expression. All must have the same period. */
export function calculate(label: string, expression: string, usingMetrics: Record<string, Metric>): IMetric {
  return new MathExpression({ label, expression, usingMetrics, period: Object.values(usingMetrics)[0]?.period });
}

/** The sum of several metrics. A metric that has no data in a period counts as 0. */
export function total(label: string, metrics: Metric[]): IMetric {
  const named = Object.fromEntries(metrics.map((metric, index) => [`count${index}`, metric]));
  const terms = Object.keys(named).map((name) => `FILL(${name}, 0)`);
  return calculate(label, terms.join(' + '), named);
}
