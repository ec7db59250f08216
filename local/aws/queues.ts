import type { BuildAppOptions } from 'fauxqs';
import type { LocalClock } from '../clock.ts';

type SqsStore = NonNullable<BuildAppOptions['stores']>['sqsStore'];

/** A message that was sent with a delay and has not arrived yet. */
export interface DelayedMessage {
  readonly body: string;
  /** Makes it arrive no sooner than `time`. */
  postponeTo(time: number): void;
}

// fauxqs takes its queues' store from the caller, and makes its other stores itself. It exports only the store's type.
const storeModule = new URL('./sqs/sqsStore.js', import.meta.resolve('fauxqs'));
const { SqsStore }: { SqsStore: new () => SqsStore } = await import(storeModule.href);

/**
 * The messages that fauxqs holds. They are in memory, because its persistent mode listens on every network interface.
 * No purchase is lost by that: each is in the table, and the next run queues it again.
 */
export class Queues {
  readonly store: SqsStore = new SqsStore();
  readonly #clock: LocalClock;

  constructor(clock: LocalClock) {
    this.#clock = clock;
  }

  /** When a message can next be received. It is infinite for an empty queue. */
  nextMessageAt(name: string): number {
    const queue = this.store.getQueueByName(name);
    if (!queue) throw new Error(`There is no queue ${name}`);
    if (queue.messages.length > 0) return Number.NEGATIVE_INFINITY;
    let earliest = Number.POSITIVE_INFINITY;
    for (const { delayUntil = 0 } of queue.delayedMessages) earliest = Math.min(earliest, delayUntil);
    for (const each of queue.inflightMessages.values()) earliest = Math.min(earliest, each.visibilityDeadline);
    return earliest + this.#clock.leadMs;
  }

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

  /** fauxqs reads the real clock, so when the local run's clock gains on that, every message is made that much older. */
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
