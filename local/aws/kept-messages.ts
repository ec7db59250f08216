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
 * The local queues are in memory, and the table can refill all but the webhook's. So the messages of a queue that a topic
 * feeds, and of its dead-letter queue, are also kept on disk until they are deleted.
 */
export class KeptMessages {
  /** By name, as are the queues that are kept. */
  readonly subscriptions: { topic: string; queue: string }[] = [];
  readonly queues = new Set<string>();
  readonly #journal: Journal<KeptMessage>;
  readonly #keysByReceipt = new Map<string, string>();

  constructor(dataDir: string) {
    this.#journal = new Journal(join(dataDir, 'queued-events.jsonl'));
  }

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

  /** Comes before the call is carried out, since its message may be received and deleted before it is answered. */
  before({ operation, resource, input }: AwsCall): void {
    const name = nameIn(resource);
    if (operation === 'SendMessage') this.#keep(name, input.MessageBody);
    if (operation === 'Publish')
      for (const { topic, queue } of this.subscriptions) if (topic === name) this.#keep(queue, input.Message);
    if (operation === 'StartMessageMoveTask')
      for (const message of this.in(nameIn(String(input.SourceArn)))) {
        this.#keep(nameIn(String(input.DestinationArn)), message.body);
        this.#journal.set(keyOf(message), null);
      }
  }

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
