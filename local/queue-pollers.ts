// Simulates Lambda's event source mappings for the local run: each poller takes batches of messages from one queue and
// invokes a function with them. timeline.ts starts and stops the pollers, and paces them while it moves the clock.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Message, ReceiveMessageRequest } from '@aws-sdk/client-sqs';
import * as z from 'zod';
import type { Activity } from './activity.ts';
import type { LocalAws } from './aws/local-aws.ts';
import type { LocalClock } from './clock.ts';
import { functionWithId, type LocalFunction } from './lambda.ts';
import { LOCAL_REGION } from './running-gateway.ts';
import { nameIn, type Template } from './template.ts';

const PAUSE_AFTER_FAULT_MS = 100;

const batchResponseSchema = z.object({ batchItemFailures: z.array(z.object({ itemIdentifier: z.string() })) });

const mappingShape = {
  EventSourceArn: z.string(),
  FunctionName: z.string(),
  BatchSize: z.number(),
  FunctionResponseTypes: z.tuple([z.literal('ReportBatchItemFailures')]),
  ScalingConfig: z.object({ MaximumConcurrency: z.number() }),
};
type Mapping = z.infer<z.ZodObject<typeof mappingShape>>;

/** The parts of a local run that are needed to invoke its background functions. */
export interface BackgroundParts {
  readonly template: Template;
  readonly aws: LocalAws;
  readonly functions: Map<string, LocalFunction>;
  readonly clock: LocalClock;
  /** Tracks the invocations that queues and the sweep's schedule start, so that the clock can wait for them to end. */
  readonly background: Activity;
}

/** Hands one queue's messages to its function, as an event source mapping does. */
export class QueuePoller {
  readonly #mapping: Mapping;
  readonly #parts: BackgroundParts;
  readonly #queueUrl: string;
  /**
   * Which messages the poller delivers: each as the clock reaches its time, none, or only those that are due by
   * `dueBy`. The last is used while the clock is being moved.
   */
  #pace: 'clock' | 'stopped' | { readonly dueBy: number } = 'stopped';
  /** How many batches are under way. The mapping's maximum concurrency limits them. */
  #batches = 0;
  #isReceiving = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(mapping: Mapping, parts: BackgroundParts) {
    this.#mapping = mapping;
    this.#parts = parts;
    this.#queueUrl = parts.template.queueUrl(nameIn(mapping.EventSourceArn));
  }

  /** When the queue next has a message to deliver. The time is infinite if the queue is empty. */
  nextMessageAt(): number {
    return this.#parts.aws.queues.nextMessageAt(nameIn(this.#mapping.EventSourceArn));
  }

  /** Delivers messages from now on as they fall due. */
  followClock(): void {
    this.#pace = 'clock';
    this.poll();
  }

  /** Delivers the messages that are due by `time`, and no later ones. */
  deliverDueBy(time: number): void {
    this.#pace = { dueBy: time };
    this.poll();
  }

  stop(): void {
    this.#pace = 'stopped';
    clearTimeout(this.#timer);
  }

  /**
   * Delivers a batch if one is due. Otherwise, when following the clock, it sets a timer for the queue's next message.
   * That timer knows only the messages that are there now, so this is called again whenever a queue changes.
   */
  poll(): void {
    const { clock, background } = this.#parts;
    clearTimeout(this.#timer);
    if (this.#pace === 'stopped' || this.#isReceiving) return;
    if (this.#batches >= this.#mapping.ScalingConfig.MaximumConcurrency) return;

    const waitMs = this.nextMessageAt() - (this.#pace === 'clock' ? clock.now() : this.#pace.dueBy);
    if (waitMs <= 0) void background.run(() => this.#deliverBatch());
    else if (this.#pace === 'clock' && Number.isFinite(waitMs)) this.#timer = setTimeout(() => this.poll(), waitMs);
  }

  async #deliverBatch(): Promise<void> {
    this.#batches++;
    try {
      const messages = await this.#receive();
      this.poll();
      if (messages.length > 0 && this.#pace !== 'stopped') await this.#invoke(messages);
    } catch {
      // A failed batch comes back after the visibility timeout, and the function has logged why.
      if (this.#pace !== 'stopped') await sleep(PAUSE_AFTER_FAULT_MS);
    }
    this.#batches--;
    this.poll();
  }

  #receive(): Promise<Message[]> {
    const request: ReceiveMessageRequest = {
      QueueUrl: this.#queueUrl,
      MaxNumberOfMessages: this.#mapping.BatchSize,
      MessageSystemAttributeNames: ['All'],
    };
    this.#isReceiving = true;
    return this.#parts.aws.sqs
      .receiveMessage(request)
      .then(({ Messages = [] }) => Messages)
      .finally(() => {
        this.#isReceiving = false;
      });
  }

  /** Invokes the function with a batch, and then deletes the messages that it did not report as failed. */
  async #invoke(messages: Message[]): Promise<void> {
    const { functions, clock, aws } = this.#parts;
    const Records = messages.map(({ MessageId, ReceiptHandle, Body, Attributes, MD5OfBody }) => ({
      messageId: MessageId,
      receiptHandle: ReceiptHandle,
      body: Body,
      // The queues keep their times by the real clock, so the time is converted to the local run's clock.
      attributes: { ...Attributes, SentTimestamp: String(Number(Attributes?.SentTimestamp) + clock.leadMs) },
      messageAttributes: {},
      md5OfBody: MD5OfBody,
      eventSource: 'aws:sqs',
      eventSourceARN: this.#mapping.EventSourceArn,
      awsRegion: LOCAL_REGION,
    }));
    const failed = batchResponseSchema
      .parse(await functionWithId(functions, this.#mapping.FunctionName).invoke({ Records }))
      .batchItemFailures.map(({ itemIdentifier }) => itemIdentifier);
    // As in Lambda, reporting a message that is not in the batch fails the whole batch.
    // https://docs.aws.amazon.com/lambda/latest/dg/services-sqs-errorhandling.html
    if (failed.some((id) => !Records.some(({ messageId }) => messageId === id))) return;

    const Entries = messages
      .filter(({ MessageId = '' }) => !failed.includes(MessageId))
      .map(({ MessageId, ReceiptHandle }) => ({ Id: MessageId, ReceiptHandle }));
    if (Entries.length > 0) await aws.sqs.deleteMessageBatch({ QueueUrl: this.#queueUrl, Entries });
  }
}

/** Creates one poller for each event source mapping in the template. Each delivers nothing until it is started. */
export function queuePollers(parts: BackgroundParts): QueuePoller[] {
  const pollers = parts.template
    .resources('AWS::Lambda::EventSourceMapping', mappingShape)
    .map(({ properties }) => new QueuePoller(properties, parts));
  parts.aws.onQueueChange = () => {
    for (const poller of pollers) poller.poll();
  };
  return pollers;
}
