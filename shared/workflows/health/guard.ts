// The guard that puts a circuit breaker around a call to a provider. It is used like this:
//
//     const guard = guardFor(ports, { circuit, subject });
//     if (await guard.allows()) await guard.call(() => provider.readLevels(user, deadline), storeProfile);
//
// A breaker's state is kept in the table, where all instances of all functions share it. A provider that hangs makes
// Lambda start many new instances, and otherwise each of them would have to wait for its own timeouts to find out.
import { allFinished } from '../../lib/all-finished.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import {
  type CallOutcome,
  type GuardedCall,
  isOpenFor,
  recordCall,
  takeTrialCall,
} from '../../rules/health/circuit.ts';
import type { CallFailure } from '../../rules/provider-reply.ts';
import { type HealthChange, logHealthNotSaved, updateHealth } from './update-health.ts';

/** What any method of a provider returns. It has a `failure` if the provider gave no answer. */
interface ProviderResult {
  readonly outcome: string;
  readonly failure?: CallFailure | undefined;
}

export interface FinishedCall<Result> extends CallOutcome {
  readonly result: Result;
}

export interface Guard<Kind extends ProviderResult = ProviderResult> {
  /**
   * Whether to call the provider. It is a separate step, so that the caller can ask before it reserves the call in the
   * table. It never throws: if the breaker's state cannot be updated, the call is allowed.
   */
  allows(): Promise<boolean>;
  /**
   * Makes the call, and tells the breaker how it went. `store` gets the call's result, and runs while the breaker's
   * state is being written, so that write never delays it.
   */
  call<Result extends Kind, Stored>(
    makeCall: () => Promise<Result>,
    store: (call: FinishedCall<Result>) => Promise<Stored>,
  ): Promise<Stored>;
}

/** Writes a change of the breaker's state to the provider's health. It must not throw. */
type SaveHealth<Kind> = (change: HealthChange, call: FinishedCall<Kind>) => Promise<unknown>;

async function timeCall<Result extends ProviderResult>(
  { now }: Runtime,
  makeCall: () => Promise<Result>,
): Promise<FinishedCall<Result>> {
  const startedAt = now();
  const result = await makeCall();
  return { result, failure: result.failure, startedAt, endedAt: now() };
}

/**
 * Makes the guard for one call. By default it stores the breaker's new state itself. `saveHealth` is for a caller that
 * has more to record about the provider's health, and wants it all in one write.
 */
export function guardFor<Kind extends ProviderResult = ProviderResult>(
  ports: Uses<'health'>,
  guarded: GuardedCall,
  saveHealth?: SaveHealth<Kind>,
): Guard<Kind> {
  const { circuit } = guarded;
  const tryToUpdate = (change: HealthChange) =>
    updateHealth(ports, circuit.provider, change).catch(logHealthNotSaved(ports));

  return {
    async allows() {
      if (guarded.isExempt || !isOpenFor(await ports.health.recent(circuit.provider), guarded)) return true;
      const update = await tryToUpdate((health, { now }) => takeTrialCall(health, circuit, now));
      if (!update) return true;
      const hasTrialCall = update.after !== update.before;
      return hasTrialCall || !isOpenFor(update.after, guarded);
    },

    async call(makeCall, store) {
      const call = await timeCall(ports, makeCall);
      const change: HealthChange = (health) => recordCall(health, guarded, call);
      const [stored] = await allFinished(store(call), saveHealth ? saveHealth(change, call) : tryToUpdate(change));
      return stored;
    },
  };
}

/** For calls that go through no breaker, such as the profile read that follows one of Adapty's notifications. */
export const noBreaker = (runtime: Runtime): Guard => ({
  allows: async () => true,
  call: async (makeCall, store) => store(await timeCall(runtime, makeCall)),
});
