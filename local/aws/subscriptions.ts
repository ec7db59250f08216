import { CreateTopicCommand, type SNSClient, SubscribeCommand } from '@aws-sdk/client-sns';
import { SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import * as z from 'zod';
import { nameIn, type Template } from '../template.ts';
import type { KeptMessages } from './kept-messages.ts';

const subscriptionShape = {
  Protocol: z.literal('sqs'),
  TopicArn: z.string(),
  Endpoint: z.string(),
  RawMessageDelivery: z.literal(true),
};
const queueShape = { RedrivePolicy: z.object({ deadLetterTargetArn: z.string() }).optional() };

/**
 * Creates the template's topics for the local run, and subscribes queues to them as the template says.
 *
 * A subscribed queue and its dead-letter queue hold events that exist nowhere else, and the local queues are only in
 * memory. So those queues are registered with `kept`, which copies their messages to disk, and the messages that the
 * last run left in them are sent again.
 */
export async function createTopics(
  template: Template,
  { sns, sqs }: { sns: SNSClient; sqs: SQSClient },
  kept: KeptMessages,
): Promise<void> {
  for (const { id } of template.resources('AWS::SNS::Topic', {})) await sns.send(new CreateTopicCommand({ Name: id }));
  for (const { properties } of template.resources('AWS::SNS::Subscription', subscriptionShape)) {
    const { Protocol, TopicArn, Endpoint } = properties;
    await sns.send(new SubscribeCommand({ Protocol, TopicArn, Endpoint, Attributes: { RawMessageDelivery: 'true' } }));
    kept.subscriptions.push({ topic: nameIn(TopicArn), queue: nameIn(Endpoint) });
    kept.queues.add(nameIn(Endpoint));
  }
  for (const { id, properties } of template.resources('AWS::SQS::Queue', queueShape))
    if (kept.queues.has(id) && properties.RedrivePolicy)
      kept.queues.add(nameIn(properties.RedrivePolicy.deadLetterTargetArn));

  for (const { queue, body } of [...kept.queues].flatMap((each) => kept.in(each)))
    await sqs.send(new SendMessageCommand({ QueueUrl: template.queueUrl(queue), MessageBody: body }));
}
