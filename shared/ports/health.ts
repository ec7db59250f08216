import type { CallKind } from '../contract/status.ts';
import type { ProviderName } from '../contract/stores.ts';
import type { ProviderHealth } from '../rules/health/provider-health.ts';
import type { CallFailure } from '../rules/provider-reply.ts';

/** One small item for each provider, through which every instance learns of an outage. */
export interface HealthStore {
  /** This instance's copy, which is at most `HEALTH_CACHE_MS` old unless the table is failing. It never throws. */
  recent(provider: ProviderName): Promise<ProviderHealth>;
  /** Reads the table, and updates the copy. */
  read(provider: ProviderName): Promise<ProviderHealth>;
  /** Writes only over the revision before this one. False when someone else got there first. */
  put(provider: ProviderName, health: ProviderHealth): Promise<boolean>;
}

/** Lets a provider's API obey a `Retry-After` that any instance received. No method throws. */
export interface Pauses {
  /** During a pause, the moment before which no such call may be made. A long pause lets calls through after a while. */
  until(kind: CallKind): Promise<number | undefined>;
  begin(kind: CallKind, failure: CallFailure): Promise<void>;
  /** For a call that was let through, and answered. */
  end(kind: CallKind, startedAt: number): Promise<void>;
}
