// Deploys the webhook. Both event topics feed the delivery queue, and the function `deliver-events` posts each event
// from that queue to `events.url`. Apple's notifications pass through the same queue and function on their way to
// `appStore.forwardUrl`. gateway.ts calls it.

import { CfnOutput, NestedStack } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { Construct } from 'constructs';
import { DELIVERY_HEALTH_PARTITION, SELF_CHECK_PARTITION } from '../shared/aws/table/layout.ts';
import { createFunction, type GatewayParts, setVariable } from './function.ts';
import type { FunctionName } from './permissions.ts';
import { outputNames } from './stack-outputs.ts';
import { WORKER_TIMEOUT } from './storage.ts';
import { consume, DELIVERY_CONCURRENCY } from './workers.ts';

/**
 * Creates the function that posts events, and gives three of the API's functions (`routes`) what they need for the
 * webhook. It creates nothing unless `events.url` or `appStore.forwardUrl` is set.
 */
export function createWebhook(
  scope: Construct,
  parts: GatewayParts,
  routes: Partial<Record<FunctionName, LambdaFunction>>,
): { 'deliver-events'?: LambdaFunction } {
  const { 'get-status': getStatus, 'app-store-webhook': forwarder, 'start-self-check': selfCheck } = routes;
  const { url } = parts.deployment.events;
  const { deliveries, eventsTopic, accessEvents, tableInUse: table } = parts.storage;
  if (!deliveries) return {};
  const { queue, deadLetters } = deliveries;
  for (const topic of url ? [eventsTopic, accessEvents] : [])
    topic.addSubscription(new SqsSubscription(queue, { rawMessageDelivery: true }));

  // The function has a nested stack to itself, on which the API does not depend. So `events.url` can belong to a
  // backend that itself needs the gateway's URL, without a circular dependency.
  const functions = new NestedStack(scope, 'Webhook', { description: "The function that posts a gateway's events" });
  const deliver = createFunction(scope, 'deliver-events', WORKER_TIMEOUT, {
    ...parts,
    nested: { ...parts.nested, functions },
  });
  if (url) setVariable(deliver, 'EVENTS_URL', url);
  // `doctor --deep` has each background function show that it works. This variable adds `deliver-events` to them.
  if (url && selfCheck) setVariable(selfCheck, 'POSTS_EVENTS', 'true');
  deliver.addEventSource(consume(queue, DELIVERY_CONCURRENCY));
  deadLetters.grant(deliver, 'sqs:SendMessage');
  // In the table, the function may only record whether deliveries get through, and answer `doctor --deep`.
  deliver.addToRolePolicy(
    new PolicyStatement({
      actions: ['dynamodb:UpdateItem'],
      resources: [table.tableArn],
      conditions: {
        'ForAllValues:StringEquals': { 'dynamodb:LeadingKeys': [DELIVERY_HEALTH_PARTITION, SELF_CHECK_PARTITION] },
      },
    }),
  );
  // The status route reports how many messages wait in the two queues.
  getStatus?.addToRolePolicy(
    new PolicyStatement({ actions: ['sqs:GetQueueAttributes'], resources: [queue.queueArn, deadLetters.queueArn] }),
  );
  for (const lambda of getStatus ? [deliver, getStatus] : [deliver]) {
    setVariable(lambda, 'DELIVERY_QUEUE_URL', queue.queueUrl);
    setVariable(lambda, 'DEAD_EVENTS_QUEUE_URL', deadLetters.queueUrl);
  }

  // The function that receives Apple's notifications enqueues them for forwarding.
  if (forwarder && parts.settings.appStore?.forwardUrl) {
    forwarder.addToRolePolicy(new PolicyStatement({ actions: ['sqs:SendMessage'], resources: [queue.queueArn] }));
    setVariable(forwarder, 'DELIVERY_QUEUE_URL', queue.queueUrl);
  }

  new CfnOutput(scope, outputNames.deliveryQueue, { value: queue.queueArn });
  new CfnOutput(scope, outputNames.deadEventsQueue, { value: deadLetters.queueArn });
  return { 'deliver-events': deliver };
}
