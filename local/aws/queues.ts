// Gives the local run direct access to the messages in its queues, which moving the clock needs and SQS's API does not
// offer. The queues themselves are simulated by the package fauxqs.
//
// fauxqs keeps its times by the real clock, while the local run's clock is `leadMs` ahead of that. Every time that goes
// into or out of this file is by the local run's clock.

import type { BuildAppOptions } from 'fauxqs';
import type { LocalClock } from '../clock.ts';

type SqsStore = NonNullable<BuildAppOptions['stores']>['sqsStore'];

/** A message that was sent with a delay and has not arrived yet. */
export interface DelayedMessage {
  readonly body: string;
  /** Makes the message arrive no sooner than `time`. */
  postponeTo(time: number): void;
}

// fauxqs accepts a store for its queues from the caller, and makes its other stores itself. But it exports only the
// type of that store, so the class is imported from a file inside the package.
const storeModule = new URL('./sqs/sqsStore.js', import.meta.resolve('fauxqs'));
const { SqsStore }: { SqsStore: new () => SqsStore } = await import(storeModule.href);

/**
 * The messages that fauxqs holds. They are only in memory, because fauxqs's persistent mode listens on every network
 * interface. A restart loses no purchase by that: each is in the table, and the next run enqueues it again.
 */
export class Queues {
  readonly store: SqsStore = new SqsStore();
  readonly #clock: LocalClock;

  constructor(clock: LocalClock) {
    this.#clock = clock;
  }

  /**
   * When a message can next be received from a queue. The time is minus infinity if one is ready now, and plus infinity
   * if the queue is empty.
   */
  nextMessageAt(name: string): number {
    const queue = this.store.getQueueByName(name);
    if (!queue) throw new Error(`There is no queue ${name}`);
    if (queue.messages.length > 0) return Number.NEGATIVE_INFINITY;
    let earliest = Number.POSITIVE_INFINITY;
    for (const { delayUntil = 0 } of queue.delayedMessages) earliest = Math.min(earliest, delayUntil);
    for (const each of queue.inflightMessages.values()) earliest = Math.min(earliest, each.visibilityDeadline);
    return earliest + this.#clock.leadMs;
  }

  /** The delayed messages of all queues. */
  delayedMessages(): DelayedMessage[] {
    return [...this.store.allQueues()]
      .flatMap(({ delayedMessages }) => delayedMessages)
      .map((message) => ({
        body: message.body,
        postponeTo: (time) => {
          message.delayUntil = Math.max(message.delayUntil ?? 0, time - this.#clock.leadMs);
        },
      }));
  }

  /**
   * Makes every message `ms` older. Call this when the local run's clock jumps ahead by that much. fauxqs reads the
   * real clock, so its delays and visibility timeouts would otherwise not notice the jump.
   */
  age(ms: number): void {
    for (const { messages, delayedMessages, inflightMessages } of this.store.allQueues()) {
      const hidden = [...inflightMessages.values()];
      for (const each of hidden) each.visibilityDeadline -= ms;
      for (const message of [...messages, ...delayedMessages, ...hidden.map((each) => each.message)]) {
        message.sentTimestamp -= ms;
        if (message.delayUntil) message.delayUntil -= ms;
      }
    }
  }

  clear(): void {
    this.store.clearMessages();
  }
}
