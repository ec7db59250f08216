// The interface to a local run's simulated AWS services. services.ts implements it, and the project's own tests have a
// quicker implementation.

import type { SQS } from '@aws-sdk/client-sqs';
import type { Template } from '../template.ts';
import type { AwsAnswer, AwsRequest } from './call.ts';
import type { Iam } from './iam.ts';
import type { PublishedEvents } from './published-events.ts';
import type { Queues } from './queues.ts';
import type { SecretsManager } from './secrets-manager.ts';

/**
 * An entry of the table's `due` index, which lists everything that waits for a time. `shard` is the entry's partition
 * key, and `position` is its sort key, which holds that time.
 */
export interface DueEntry {
  readonly shard: string;
  readonly position: string;
}

/** What the rest of a local run needs from its AWS services. */
export interface LocalAws {
  /** The one URL at which DynamoDB, SQS, SNS and Secrets Manager are all served. */
  readonly endpoint: string;
  readonly iam: Iam;
  readonly secrets: SecretsManager;
  readonly events: PublishedEvents;
  readonly queues: Queues;
  /** The calls with which Lambda takes messages from a queue. */
  readonly sqs: Pick<SQS, 'receiveMessage' | 'deleteMessageBatch'>;
  /** A listener that is called after each call that may have changed when a queue next has a message to deliver. */
  onQueueChange: (() => void) | undefined;
  /** Answers a request as the endpoint would, but without a socket. A failure is an error answer, never a rejection. */
  answer(request: AwsRequest): Promise<AwsAnswer>;
  /** Creates the template's table, queues and topics. `isNew` is false if the data folder already held the table. */
  provision(template: Template): Promise<{ isNew: boolean }>;
  /** Reads the whole `due` index, from which agenda.ts learns when the sweep next has work. */
  readDueIndex(template: Template): Promise<DueEntry[]>;
  /** Empties the table, and forgets every message and event. Queues, topics, roles and secrets stay. */
  reset(template: Template): Promise<void>;
  stop(): Promise<void>;
}
