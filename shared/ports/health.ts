// The ports through which all instances of the functions share what they know about a provider's health: its stores'
// outages, its pauses and its circuit breakers. Times are epoch milliseconds.

import type { CallKind } from '../contract/status.ts';
import type { ProviderName } from '../contract/stores.ts';
import type { ProviderHealth } from '../rules/health/provider-health.ts';
import type { CallFailure } from '../rules/provider-reply.ts';

/** Keeps one health item for each provider in the table, and a cached copy of it in each instance. */
export interface HealthStore {
  /**
   * The cached health, which is read again once it is a second old (`HEALTH_CACHE_MS`). It never throws: if the table
   * is failing, it returns the older copy.
   */
  recent(provider: ProviderName): Promise<ProviderHealth>;
  /** Reads the health from the table, and updates the cached copy. */
  read(provider: ProviderName): Promise<ProviderHealth>;
  /**
   * Stores the health if nothing is stored, or the stored revision is one lower. False if someone else has written
   * first.
   */
  put(provider: ProviderName, health: ProviderHealth): Promise<boolean>;
}

/**
 * Lets the code that calls a provider obey a `Retry-After` that any instance has received. Each kind of call, such as
 * validations or profile reads, has its own pause. No method throws.
 */
export interface Pauses {
  /**
   * The time before which no call of this kind may be made, or undefined if there is no pause. A long pause blocks
   * calls only for its first minute. After that the time is in the past, and a call that is answered should be reported
   * to `end`.
   */
  until(kind: CallKind): Promise<number | undefined>;
  /** Begins a pause if the failed call was a 429 or a 503 with `Retry-After`. */
  begin(kind: CallKind, failure: CallFailure): Promise<void>;
  /** Ends a pause early, because the provider has answered a call that was let through at `startedAt`. */
  end(kind: CallKind, startedAt: number): Promise<void>;
}
