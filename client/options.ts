export interface ClientOptions {
  /** The gateway's base URL, with its stage. */
  readonly url: string;
  /** A backend key, or an operator or viewer key for the operator's routes. */
  readonly key: string;
  /**
   * Further tries for validations and reads. Other writes are never repeated.
   * @default 3
   */
  readonly retries?: number;
  /**
   * For each try.
   * @default 30000
   */
  readonly timeoutMs?: number;
  /** @default globalThis.fetch */
  readonly fetch?: typeof fetch;
}

export interface ValidateOptions {
  /** Records and queues the purchase without waiting for the provider. */
  readonly async?: boolean;
  /**
   * The levels that the purchase is for, up to five. The buyer has them provisionally while the provider is failing.
   */
  readonly provisionalAccess?: string | readonly string[];
  /** Marks a purchase from before you had the gateway, so that subscribers credit nothing for it. */
  readonly imported?: boolean;
}

export interface AccessOptions {
  /** Asks Adapty even if the snapshot is fresh. */
  readonly noCache?: boolean;
  /** Accepts a yes or a no from a snapshot that is up to this many seconds old. */
  readonly maxAge?: number;
}

export interface CurrencyOptions {
  /** A version 4 UUID. If you send the transaction again with the same key within an hour, Adapty applies it once. */
  readonly idempotencyKey?: string;
}

export interface WaitOptions {
  /** @default 60000 */
  readonly timeoutMs?: number;
  /** @default 1000 */
  readonly intervalMs?: number;
}
