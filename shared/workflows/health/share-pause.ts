import type { ProviderName } from '../../contract/stores.ts';
import type { Pauses } from '../../ports/health.ts';
import type { Uses } from '../../ports/ports.ts';
import { endPause, pausedForCallersUntil, pausedUntil, recordPause } from '../../rules/health/pause.ts';
import { type HealthChange, logHealthNotSaved, updateHealth } from './update-health.ts';

/**
 * Implements the `Pauses` port on top of the provider's health, so that a `Retry-After` that one instance receives is
 * obeyed by all of them. `providers/provider-api.ts` calls `until` before each call to the provider, `begin` when a
 * call fails with `Retry-After`, and `end` when a call that was let through during a pause is answered.
 *
 * Each kind of call has its own pause. No method throws, because a request must not fail over a pause that could not be
 * stored.
 */
export function sharedPauses(ports: Uses<'health'>, provider: ProviderName): Pauses {
  const share = async (change: HealthChange) =>
    void (await updateHealth(ports, provider, change).catch(logHealthNotSaved(ports)));
  return {
    async until(kind) {
      const health = await ports.health.recent(provider);
      // Calls are blocked for no more than the first minute of a pause. For the rest of a longer pause this returns a
      // time in the past, which lets the call through and tells the caller that an answer should end the pause.
      return pausedUntil(health, kind) > ports.now() ? pausedForCallersUntil(health, kind) : undefined;
    },
    begin: (kind, failure) => share((health, { now }) => recordPause(health, kind, failure, now)),
    end: (kind, startedAt) => share((health, { now }) => endPause(health, kind, startedAt, now)),
  };
}
