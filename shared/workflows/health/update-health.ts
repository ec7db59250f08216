import type { ProviderName } from '../../contract/stores.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { type Runtime, ruleContextOf } from '../../ports/runtime.ts';
import type { ProviderHealth } from '../../rules/health/provider-health.ts';
import type { RuleContext } from '../../rules/rule-context.ts';

export type HealthChange = (health: ProviderHealth, context: RuleContext) => ProviderHealth;

export interface HealthUpdate {
  readonly before: ProviderHealth;
  /** The same object as `before` when there was nothing to change. */
  readonly after: ProviderHealth;
}

/** Decides from this instance's copy, so in ordinary times it costs no call. */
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

/** For a `catch`. A caller's request must not fail because what it learned about the provider could not be shared. */
export const logUnshared =
  ({ log }: Runtime) =>
  (error: unknown): undefined => {
    log.error("The provider's health could not be updated", error);
  };
