import { type IMetric, MathExpression, type Metric } from 'aws-cdk-lib/aws-cloudwatch';

/** What one alarm looks at. */
export interface AlarmDefinition {
  /** The alarm's section in docs/runbook.md. With `part`, it is also the alarm's construct id, which must not change. */
  readonly section: string;
  /** The store or provider, where each has an alarm of its own. */
  readonly part?: string;
  readonly customersSuffer: string;
  readonly metric: IMetric;
  /** Fires at this value or above; or, for a heartbeat, below it and when there is no data. */
  readonly threshold: number;
  readonly periods?: number;
  readonly isHeartbeat?: boolean;
}

/** An expression over metrics that all have the same period. */
export function calculate(label: string, expression: string, usingMetrics: Record<string, Metric>): IMetric {
  return new MathExpression({ label, expression, usingMetrics, period: Object.values(usingMetrics)[0]?.period });
}

export function total(label: string, metrics: Metric[]): IMetric {
  const named = Object.fromEntries(metrics.map((metric, index) => [`count${index}`, metric]));
  const terms = Object.keys(named).map((name) => `FILL(${name}, 0)`);
  return calculate(label, terms.join(' + '), named);
}
