import type { Store } from '../contract/stores.ts';
import type { RecordKey } from '../rules/purchases/purchase-record.ts';

/** Asks the worker to look at a purchase. Only the message with the record's current `generation` makes attempts. */
export interface PurchaseMessage extends RecordKey {
  readonly generation: number;
}

/** Asks the worker to look after a store's parked purchases. */
export interface ProbeTimerMessage {
  readonly kind: 'probe-timer';
  readonly store: Store;
}

/** Asks whichever function gets it to show that it runs. */
interface SelfCheckMessage {
  readonly kind: 'self-check';
}

export type QueueMessage = PurchaseMessage | ProbeTimerMessage | SelfCheckMessage;

/** What becomes of a message once it has been handled: it is deleted, or it is delivered again after a while. */
export type MessageOutcome = { readonly outcome: 'done' } | { readonly outcome: 'later'; readonly seconds: number };

export interface PurchaseQueue {
  send(message: QueueMessage, delaySeconds: number): Promise<void>;
}

/** Asks the access worker to look at a user. It has a queue of its own, so that no number of renewals delays a purchase. */
export interface AccessQueue {
  send(userKey: string): Promise<void>;
}

export interface EventTopic<Event> {
  publish(event: Event): Promise<void>;
}
