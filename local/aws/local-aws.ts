import type { SQS } from '@aws-sdk/client-sqs';
import type { Template } from '../template.ts';
import type { AwsAnswer, AwsRequest } from './call.ts';
import type { Iam } from './iam.ts';
import type { PublishedEvents } from './published-events.ts';
import type { Queues } from './queues.ts';
import type { SecretsManager } from './secrets-manager.ts';

/** An entry of the table's due index. `shard` is its partition key, and `position` its sort key. */
export interface DueEntry {
  readonly shard: string;
  readonly position: string;
}

/** What the rest of a local run needs from the AWS services that it plays. */
export interface LocalAws {
  /** One endpoint for DynamoDB, SQS, SNS and Secrets Manager. */
  readonly endpoint: string;
  readonly iam: Iam;
  readonly secrets: SecretsManager;
  readonly events: PublishedEvents;
  readonly queues: Queues;
  /** The calls with which Lambda takes messages from a queue. */
  readonly sqs: Pick<SQS, 'receiveMessage' | 'deleteMessageBatch'>;
  /** Hears of each call that may have changed when a queue next has a message. */
  onQueueChange: (() => void) | undefined;
  /** Answers a request as the endpoint would. It never rejects. */
  answer(request: AwsRequest): Promise<AwsAnswer>;
  /** Creates the template's table, queues and topics. `isNew` is false if the data folder already held the table. */
  provision(template: Template): Promise<{ isNew: boolean }>;
  readDueIndex(template: Template): Promise<DueEntry[]>;
  /** Empties the table, and forgets every message and event. Queues, topics, roles and secrets stay. */
  reset(template: Template): Promise<void>;
  stop(): Promise<void>;
}
