import type { ProviderName } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { type CircuitUse, letsCallThrough, noteCall, takeTrialCall } from '../../rules/health/circuit.ts';
import type { Outage } from '../../rules/provider-reply.ts';
import { logUnshared, updateHealth } from './update-health.ts';

/** Spares callers the wait for a provider that keeps hanging. Neither method throws. */
export interface Circuit {
  /** Whether this caller should be kept waiting for the provider. */
  allows(): Promise<boolean>;
  /** `outage` is undefined when the provider answered. */
  observe(outage: Outage | undefined, startedAt: number): Promise<void>;
}

/** The state is shared, because a hanging provider makes Lambda start new instances, and each would have to find out. */
export function circuitFor(ports: Uses<'health'>, provider: ProviderName, use: CircuitUse): Circuit {
  return {
    async allows() {
      if (letsCallThrough(await ports.health.recent(provider), use)) return true;
      const update = await updateHealth(ports, provider, (health, { now }) => takeTrialCall(health, use, now)).catch(
        logUnshared(ports),
      );
      return !update || update.after !== update.before || letsCallThrough(update.after, use);
    },

    async observe(outage, startedAt) {
      const endedAt = ports.now();
      await updateHealth(ports, provider, (health) => noteCall(health, use, { outage, startedAt }, endedAt)).catch(
        logUnshared(ports),
      );
    },
  };
}
