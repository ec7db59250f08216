import type { OutgoingEvent } from '../rules/webhook/signed-headers.ts';

/** `error` is stored, shown and logged, so it holds nothing from the URL or from the answer but its status. */
export type PostResult =
  | { readonly outcome: 'delivered' }
  | { readonly outcome: 'failed'; readonly error: string; readonly retryAfter?: string | undefined };

/** `events` is the backend's URL for events, and `forward` the URL that gets Apple's notifications. */
export type Destination = 'events' | 'forward';

export interface WebhookEndpoint {
  post(body: string | Buffer, headers: Record<string, string>): Promise<PostResult>;
}

export interface SigningKeys {
  get(): Promise<string[]>;
}

export interface ForwardQueue {
  send(notificationId: string, body: Buffer): Promise<void>;
}

export interface DeliveryQueues {
  deadLetter(event: OutgoingEvent): Promise<void>;
  /** Undefined when the gateway has no webhook. */
  count(): Promise<{ waiting: number; deadLettered: number } | undefined>;
}

export interface DeliveryHealth {
  readonly deliveredAt?: number | undefined;
  readonly failingSince?: number | undefined;
  readonly error?: string | undefined;
}

/** One small item for each destination, which says how the latest attempts went. */
export interface DeliveryHealthStore {
  read(destination: Destination): Promise<DeliveryHealth>;
  note(destination: Destination, result: PostResult, at: number): Promise<void>;
}
