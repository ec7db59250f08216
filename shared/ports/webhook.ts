// The ports through which events are posted to the webhook, and Apple's notifications are forwarded. Both wait in the
// delivery queue, which the function `deliver-events` reads. Times are epoch milliseconds.

import type { OutgoingEvent } from '../rules/webhook/signed-headers.ts';

/**
 * How one post went. `retryAfter` is the response's `Retry-After` header. `error` is stored, shown and logged, so it
 * must quote nothing from the URL, and nothing from the response except its status.
 */
export type PostResult =
  | { readonly outcome: 'delivered' }
  | { readonly outcome: 'failed'; readonly error: string; readonly retryAfter?: string | undefined };

/** Where a post goes: `events` is the webhook at `events.url`, and `forward` is `appStore.forwardUrl`. */
export type Destination = 'events' | 'forward';

export interface WebhookEndpoint {
  post(body: string | Buffer, headers: Record<string, string>): Promise<PostResult>;
}

/** The keys with which posts to the webhook are signed. */
export interface SigningKeys {
  get(): Promise<string[]>;
}

/** Puts one of Apple's notifications on the delivery queue, to be forwarded exactly as Apple sent it. */
export interface ForwardQueue {
  send(notificationId: string, body: Buffer): Promise<void>;
}

/** The delivery queue and its dead-letter queue. */
export interface DeliveryQueues {
  /** Puts an event or a notification that has run out of attempts on the dead-letter queue. */
  deadLetter(event: OutgoingEvent): Promise<void>;
  /** Roughly how many messages each queue holds. Undefined if the gateway has no destination, and so no such queues. */
  count(): Promise<{ waiting: number; deadLettered: number } | undefined>;
}

export interface DeliveryHealth {
  /** When the latest successful post began. */
  readonly deliveredAt?: number | undefined;
  /** When the first of the current run of failed posts began. The next successful post removes it, and `error` too. */
  readonly failingSince?: number | undefined;
  /** Why the latest post failed. */
  readonly error?: string | undefined;
}

/** Keeps how the latest posts to each destination went, for `GET /v1/status`. */
export interface DeliveryHealthStore {
  read(destination: Destination): Promise<DeliveryHealth>;
  /** Records the result of a post that began at `at`, unless a post that began later has succeeded. */
  record(destination: Destination, result: PostResult, at: number): Promise<void>;
}
