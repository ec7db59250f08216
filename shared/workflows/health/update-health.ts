// Changes a provider's health in the table. Every change of an outage, a pause or a circuit breaker goes through here.

import type { ProviderName } from '../../contract/stores.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { type Runtime, ruleContextOf } from '../../ports/runtime.ts';
import type { ProviderHealth } from '../../rules/health/provider-health.ts';
import type { RuleContext } from '../../rules/rule-context.ts';

/**
 * A rule that works out the new health. It returns the same object if nothing changes, and may be run more than once.
 */
export type HealthChange = (health: ProviderHealth, context: RuleContext) => ProviderHealth;

export interface HealthUpdate {
  readonly before: ProviderHealth;
  /** The same object as `before` when there was nothing to change. */
  readonly after: ProviderHealth;
}

/**
 * Applies a change, and stores the result unless someone else has written meanwhile, in which case it reads the health
 * and starts again. The first try uses this instance's cached copy. While the provider works there is nothing to
 * change, so an update then costs no call to the table beyond keeping that copy fresh.
 */
export function updateHealth(
  ports: Uses<'health'>,
  provider: ProviderName,
  change: HealthChange,
): Promise<HealthUpdate> {
  return retryOnConflict(`The health of ${provider}`, async (isFirstTry) => {
    const before = await (isFirstTry ? ports.health.recent(provider) : ports.health.read(provider));
    const decided = change(before, ruleContextOf(ports));
    if (decided === before) return { before, after: before };
    const after = { ...decided, revision: before.revision + 1 };
    return (await ports.health.put(provider, after)) ? { before, after } : CONFLICT;
  });
}

/**
 * Makes a `catch` handler that logs a failed update of the health and carries on. A request must not fail just because
 * what it learned about the provider could not be shared with the other instances.
 */
export const logHealthNotSaved =
  ({ log }: Runtime) =>
  (error: unknown): undefined => {
    log.error("The provider's health could not be updated", error);
  };
