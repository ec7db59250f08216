import type { ProviderName } from '../../contract/stores.ts';
import type { Pauses } from '../../ports/health.ts';
import type { Uses } from '../../ports/ports.ts';
import { endPause, pausedForCallersUntil, pausedUntil, recordPause } from '../../rules/health/pause.ts';
import { type HealthChange, logUnshared, updateHealth } from './update-health.ts';

export function sharedPauses(ports: Uses<'health'>, provider: ProviderName): Pauses {
  const share = async (change: HealthChange) =>
    void (await updateHealth(ports, provider, change).catch(logUnshared(ports)));
  return {
    async until(kind) {
      const health = await ports.health.recent(provider);
      return pausedUntil(health, kind) > ports.now() ? pausedForCallersUntil(health, kind) : undefined;
    },
    begin: (kind, failure) => share((health, { now }) => recordPause(health, kind, failure, now)),
    end: (kind, startedAt) => share((health, { now }) => endPause(health, kind, startedAt, now)),
  };
}
