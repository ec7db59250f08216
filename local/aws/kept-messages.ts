// Keeps the webhook's queued events on disk, so that they survive a restart of the local run. The local queues are only
// in memory. The other queues can be refilled from the table, but the webhook's cannot.
//
// services.ts shows every call to SQS and SNS to `KeptMessages`, and subscriptions.ts puts the kept messages back in
// their queues at the next start.

import { createHash } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod';
import { Journal } from '../journal.ts';
import { nameIn } from '../template.ts';
import type { AwsCall } from './call.ts';

interface KeptMessage {
  readonly queue: string;
  readonly body: string;
}

const receivedSchema = z.object({
  Messages: z.array(z.object({ ReceiptHandle: z.string(), Body: z.string() })).default([]),
});
const entriesSchema = z.array(z.object({ ReceiptHandle: z.string() }));

const keyOf = ({ queue, body }: KeptMessage): string => createHash('sha256').update(`${queue} ${body}`).digest('hex');

/**
 * A copy on disk of the messages in each queue that a topic feeds, and in that queue's dead-letter queue. A message is
 * kept from when it is sent until it is deleted.
 */
export class KeptMessages {
  /** Which topic feeds which queue, both by name. */
  readonly subscriptions: { topic: string; queue: string }[] = [];
  /** The names of the queues whose messages are kept. */
  readonly queues = new Set<string>();
  readonly #journal: Journal<KeptMessage>;
  /**
   * The journal key of each received message, by its receipt handle. A call that deletes a message gives only the
   * handle.
   */
  readonly #keysByReceipt = new Map<string, string>();

  constructor(dataDir: string) {
    this.#journal = new Journal(join(dataDir, 'queued-events.jsonl'));
  }

  /** The kept messages of one queue. */
  in(queue: string): KeptMessage[] {
    return this.#journal.values().filter((message) => message.queue === queue);
  }

  clear(): void {
    this.#journal.clear();
    this.#keysByReceipt.clear();
  }

  #keep(queue: string, body: unknown): void {
    const message = { queue, body: String(body) };
    if (this.queues.has(queue) && !this.#journal.get(keyOf(message))) this.#journal.set(keyOf(message), message);
  }

  /**
   * Keeps the messages that a call is about to put in a queue. Call this before the call is carried out. Otherwise a
   * message could be received and deleted before it was kept, and its copy would then stay for ever.
   */
  before({ operation, resource, input }: AwsCall): void {
    const name = nameIn(resource);
    if (operation === 'SendMessage') this.#keep(name, input.MessageBody);
    if (operation === 'Publish')
      for (const { topic, queue } of this.subscriptions) if (topic === name) this.#keep(queue, input.Message);
    // This operation moves every message of a dead-letter queue to another queue.
    if (operation === 'StartMessageMoveTask')
      for (const message of this.in(nameIn(String(input.SourceArn)))) {
        this.#keep(nameIn(String(input.DestinationArn)), message.body);
        this.#journal.set(keyOf(message), null);
      }
  }

  /**
   * Records the messages that a call has received, and forgets those that it has deleted. Call this after it succeeded.
   */
  after({ operation, resource, input }: AwsCall, answer: string): void {
    const queue = nameIn(resource);
    if (!this.queues.has(queue)) return;
    if (operation === 'ReceiveMessage')
      for (const { ReceiptHandle, Body } of receivedSchema.parse(JSON.parse(answer)).Messages)
        this.#keysByReceipt.set(ReceiptHandle, keyOf({ queue, body: Body }));
    if (operation === 'ChangeMessageVisibility') this.#keysByReceipt.delete(String(input.ReceiptHandle));
    if (operation === 'DeleteMessageBatch')
      for (const { ReceiptHandle } of entriesSchema.parse(input.Entries)) {
        const key = this.#keysByReceipt.get(ReceiptHandle);
        if (key) this.#journal.set(key, null);
        this.#keysByReceipt.delete(ReceiptHandle);
      }
  }
}
