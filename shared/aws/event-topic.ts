// Publishes the gateway's events to its two SNS topics.

import { PublishCommand, SNSClient } from '@aws-sdk/client-sns';
import type { AccessEvent } from '../contract/access.ts';
import type { PurchaseEvent, RefundEvent } from '../contract/purchase.ts';
import type { EventTopic } from '../ports/messaging.ts';
import { clientConfig } from './client-config.ts';
import { variable } from './environment.ts';
import type { VariableName } from './variable-names.ts';

const client = new SNSClient(clientConfig);

const topicAt = (arn: VariableName): EventTopic<PurchaseEvent | RefundEvent | AccessEvent> => ({
  async publish(event) {
    await client.send(
      new PublishCommand({
        TopicArn: variable(arn),
        Message: JSON.stringify(event),
        // The event's type is repeated as an attribute, so that a subscription can filter by it.
        MessageAttributes: { type: { DataType: 'String', StringValue: event.type } },
      }),
    );
  },
});

/** The topic for purchase events, such as `purchase.validated`. */
export const topic = topicAt('EVENTS_TOPIC_ARN');
/** The topic for `access.changed` events. */
export const accessTopic = topicAt('ACCESS_TOPIC_ARN');
