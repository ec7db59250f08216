// Plays CloudWatch for the template's alarms. It throws on any syntax that it does not know, so that none passes
// unread. A datum is { namespace, name, dimensions, value, minutesAgo }.
import * as z from 'zod';

const propertiesOf = (template, type, ...names) =>
  template.resources(type, Object.fromEntries(names.map((name) => [name, z.any().optional()])));

/** The data in one log line of the embedded metric format. */
export const embeddedData = (line) =>
  line._aws.CloudWatchMetrics.flatMap(({ Namespace, Dimensions, Metrics }) =>
    Dimensions.flatMap((names) =>
      Metrics.map(({ Name }) => ({
        namespace: Namespace,
        name: Name,
        dimensions: Object.fromEntries(names.map((name) => [name, line[name]])),
        value: line[Name],
      })),
    ),
  );

function matches(pattern, line) {
  const logic = pattern.slice(1, -1).replace(/\$\.(\w+) (!?=) "([^"]*)"/g, (_, field, operator, text) => {
    if (!(field in line)) throw new Error(`The access log has no field ${field}`);
    const isEqual = text.endsWith('*') ? line[field].startsWith(text.slice(0, -1)) : line[field] === text;
    return isEqual === (operator === '=');
  });
  if (!/^(?:true|false|&&|\|\||[() ])+$/.test(logic)) throw new Error(`Unknown filter syntax in ${pattern}`);
  return new Function(`return ${logic}`)();
}

/** What the template's metric filters make of one request, given as API Gateway's `$context` variables. */
export function accessLogData(template, context) {
  const [stage] = propertiesOf(template, 'AWS::ApiGateway::Stage', 'AccessLogSetting');
  const { Format, DestinationArn } = stage.properties.AccessLogSetting;
  const line = JSON.parse(Format.replace(/\$context\.([\w.]+)/g, (_, name) => context[name] ?? '-'));
  return propertiesOf(template, 'AWS::Logs::MetricFilter', 'LogGroupName', 'FilterPattern', 'MetricTransformations')
    .filter(({ properties }) => properties.LogGroupName === DestinationArn && matches(properties.FilterPattern, line))
    .flatMap(({ properties }) => properties.MetricTransformations)
    .map((each) => ({ namespace: each.MetricNamespace, name: each.MetricName, value: Number(each.MetricValue) }));
}

const statistics = {
  Sum: (values) => values.reduce((sum, value) => sum + value),
  Maximum: (values) => Math.max(...values),
  Minimum: (values) => Math.min(...values),
};

export const isOf = ({ Namespace, MetricName, Dimensions = [] }, { namespace, name, dimensions = {} }) =>
  name === MetricName &&
  namespace === Namespace &&
  Dimensions.length === Object.keys(dimensions).length &&
  Dimensions.every(({ Name, Value }) => dimensions[Name] === Value);

/** NaN stands for missing data. */
function statisticIn(data, { Metric, Period, Stat }, periodsAgo) {
  const values = data
    .filter((datum) => isOf(Metric, datum) && Math.floor((datum.minutesAgo * 60) / Period) === periodsAgo)
    .map(({ value }) => value);
  return values.length > 0 ? statistics[Stat](values) : Number.NaN;
}

const mathFunctions = {
  FILL: (value, filler) => (Number.isNaN(value) ? filler : value),
  FLOOR: Math.floor,
  IF: (condition, then, otherwise) => (condition ? then : otherwise),
};

/** What the alarms use of metric math is also JavaScript. */
function calculate(expression, inputs) {
  if (!/^(?:\w+|>=?|[.,+*/() ])+$/.test(expression)) throw new Error(`Unknown metric math in ${expression}`);
  const scope = { ...mathFunctions, ...inputs };
  return new Function(...Object.keys(scope), `return ${expression}`)(...Object.values(scope));
}

const comparisons = {
  GreaterThanOrEqualToThreshold: (value, threshold) => value >= threshold,
  LessThanThreshold: (value, threshold) => value < threshold,
};

/** What each alarm's name says is wrong, the metrics that it reads, and whether some data would put it in alarm. */
export function alarmsOf(template) {
  const metricFields = ['Namespace', 'MetricName', 'Dimensions', 'Period', 'Statistic', 'Metrics'];
  const ruleFields = ['AlarmName', 'Threshold', 'ComparisonOperator', 'EvaluationPeriods', 'TreatMissingData'];
  const alarms = propertiesOf(template, 'AWS::CloudWatch::Alarm', ...metricFields, ...ruleFields);
  return alarms.map(({ properties: alarm }) => {
    const single = { Id: 'only', MetricStat: { Metric: alarm, Period: alarm.Period, Stat: alarm.Statistic } };
    const inputs = alarm.Metrics?.filter(({ MetricStat }) => MetricStat) ?? [single];
    const expression = alarm.Metrics?.find(({ Expression }) => Expression)?.Expression ?? inputs[0].Id;

    function breaches(data, periodsAgo) {
      const values = inputs.map(({ Id, MetricStat }) => [Id, statisticIn(data, MetricStat, periodsAgo)]);
      const value = calculate(expression, Object.fromEntries(values));
      if (Number.isNaN(value)) return alarm.TreatMissingData === 'breaching';
      return comparisons[alarm.ComparisonOperator](value, alarm.Threshold);
    }
    return {
      name: alarm.AlarmName.split('.')[0],
      metrics: inputs.map(({ MetricStat }) => MetricStat.Metric),
      isOn: (data) => Array.from({ length: alarm.EvaluationPeriods }, (_, ago) => breaches(data, ago)).every(Boolean),
    };
  });
}
