// Creates the gateway's CloudWatch alarms and the topic that they are sent to. gateway.ts calls it. The alarms
// themselves are defined in the `*-alarms.ts` files beside this one.

import { Stack } from 'aws-cdk-lib';
import { Alarm, ComparisonOperator, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { Construct } from 'constructs';
import type { GatewayParts } from '../function.ts';
import type { FunctionName } from '../permissions.ts';
import { isNestedAlarm } from '../placement.ts';
import { SWEEP_SCHEDULE } from '../workers.ts';
import { appStoreAlarms } from './app-store-alarms.ts';
import { keyAlarms } from './key-alarms.ts';
import { purchaseAlarms } from './purchase-alarms.ts';
import { serviceAlarms } from './service-alarms.ts';
import type { UnservedRequests } from './unserved-requests.ts';
import { webhookAlarms } from './webhook-alarms.ts';
import { workerAlarms } from './worker-alarms.ts';

/**
 * Creates the topic that alarms are sent to, and subscribes `email` to it. The topic is not encrypted, because
 * CloudWatch cannot publish to a topic under SNS's AWS-managed key. An alarm holds no personal data.
 */
export function createAlarmTopic(scope: Construct, email: string | undefined): Topic {
  const topic = new Topic(scope, 'Alarms', { enforceSSL: true });
  // `enforceSSL` replaces the topic's default policy, which would have let CloudWatch publish. So that is allowed here.
  topic.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
      actions: ['sns:Publish'],
      resources: [topic.topicArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  );
  if (email) topic.addSubscription(new EmailSubscription(email));
  return topic;
}

/**
 * Creates every alarm. Each cause, and each store, has an alarm of its own. An alarm sends a message only when its
 * state changes, so a shared alarm that one fault kept on would stay silent about the next fault.
 * https://docs.aws.amazon.com/AmazonCloudWatch/latest/monitoring/AlarmThatSendsEmail.html
 */
export function createAlarms(
  scope: Construct,
  topic: Topic,
  parts: GatewayParts,
  unserved: UnservedRequests,
  functions: Partial<Record<FunctionName, IFunction>>,
): Alarm[] {
  // The sweep's heartbeat alarm fires when there is no data, so it would fire if it were created before the first sweep
  // had run. To delay it, the nested stack of alarms is created after the sweep's schedule, and the heartbeat alarm
  // after that stack, which takes a while to create.
  parts.nested.alarms.node.addDependency(scope.node.findChild(SWEEP_SCHEDULE));
  return [
    ...purchaseAlarms(parts),
    ...keyAlarms(parts),
    ...serviceAlarms(parts, unserved, functions['check-access']),
    ...workerAlarms(parts, functions),
    ...webhookAlarms(parts),
    ...appStoreAlarms(parts),
  ].map(({ section, part, customersSuffer, metric, threshold, periods = 1, isHeartbeat }) => {
    const id = part ? `${section}-${part}` : section;
    const alarm = new Alarm(isNestedAlarm(id) ? parts.nested.alarms : scope, id, {
      // The name begins with what is wrong, because the subject of an alarm's e-mail has room for only 100 characters.
      alarmName: `${id}.${parts.serviceName}`,
      alarmDescription: `${customersSuffer} See docs/runbook.md#${section}`,
      metric,
      threshold,
      evaluationPeriods: periods,
      comparisonOperator: isHeartbeat
        ? ComparisonOperator.LESS_THAN_THRESHOLD
        : ComparisonOperator.GREATER_THAN_OR_EQUAL_TO_THRESHOLD,
      treatMissingData: isHeartbeat ? TreatMissingData.BREACHING : TreatMissingData.NOT_BREACHING,
    });
    if (isHeartbeat) alarm.node.addDependency(parts.nested.alarms);
    alarm.addAlarmAction(new SnsAction(topic));
    return alarm;
  });
}
