// The ports through which workflows enqueue work and publish events, and the messages of the purchase queue. A message
// only points at something in the table, which holds all the state. `shared/aws/` implements the ports with SQS and
// SNS.

import type { Store } from '../contract/stores.ts';
import type { RecordKey } from '../rules/purchases/purchase-record.ts';

/**
 * Has the retry worker do whatever one record needs, such as an attempt or publishing its events. Only the message with
 * the record's current `generation` makes attempts.
 */
export interface PurchaseMessage extends RecordKey {
  readonly generation: number;
}

/** Has the retry worker probe a store that is down, or resume the store's parked purchases once it is back. */
export interface ProbeTimerMessage {
  readonly kind: 'probe-timer';
  readonly store: Store;
}

/** Has the function that receives it record that it runs, for the self-check of `doctor --deep`. */
interface SelfCheckMessage {
  readonly kind: 'self-check';
}

export type QueueMessage = PurchaseMessage | ProbeTimerMessage | SelfCheckMessage;

/** What becomes of a message once it has been handled: it is deleted, or it is delivered again after `seconds`. */
export type MessageOutcome = { readonly outcome: 'done' } | { readonly outcome: 'later'; readonly seconds: number };

/** The purchase queue, or its dead-letter queue. */
export interface PurchaseQueue {
  send(message: QueueMessage, delaySeconds: number): Promise<void>;
}

/**
 * Enqueues a user for the access worker to sync. Syncs have a queue of their own, so that a wave of renewals cannot
 * delay a purchase.
 */
export interface AccessQueue {
  send(userKey: string): Promise<void>;
}

export interface EventTopic<Event> {
  publish(event: Event): Promise<void>;
}
