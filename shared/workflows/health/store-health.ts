// Connects validations to the provider's health. Before an attempt, the purchase workflows use this file to find out
// whether to call the provider. After it, the result is recorded here for both the store's circuit breaker and its
// outage state. The decisions themselves are in `rules/health/`.

import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf, type Store } from '../../contract/stores.ts';
import { secondsUntil } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { GuardedCall } from '../../rules/health/circuit.ts';
import { validationCircuit } from '../../rules/health/circuits.ts';
import { pausedForCallersUntil } from '../../rules/health/pause.ts';
import { type ProviderHealth, storeIn } from '../../rules/health/provider-health.ts';
import { mustPark, recordFailure, recordVerdict } from '../../rules/health/store-outage.ts';
import { subjectOf } from '../../rules/health/subjects.ts';
import { type PurchaseRecord, wasAttemptedSince } from '../../rules/purchases/purchase-record.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import type { Verdict } from '../../rules/purchases/verdict.ts';
import type { RuleContext } from '../../rules/rule-context.ts';
import { type FinishedCall, type Guard, guardFor } from './guard.ts';
import { type HealthChange, logHealthNotSaved, updateHealth } from './update-health.ts';

export type StoreHealthPorts = Uses<'health' | 'queue'>;

type Attempted = Pick<PurchaseRecord, 'id' | 'store' | 'request'>;

/**
 * A purchase's subject, which is a short hash of its user and token by which failures are told apart. One user counts
 * once however many tokens they submit, and one token counts once however many users submit it or its renewals.
 */
const subjectIn = (purchase: Attempted): string =>
  subjectOf(userKeyInId(purchase.id), tokenKeysOf(purchase)[0] ?? purchase.id);

const guardedValidationOf = ({ settings }: Runtime, purchase: Attempted): GuardedCall => ({
  circuit: validationCircuit(purchase.store, settings),
  subject: subjectIn(purchase),
});

/**
 * Whether a submission should make an inline attempt, which is one that the backend waits for. It should not during a
 * pause, or while the circuit breaker is open. An outage alone does not stop it, as quick failures keep nobody waiting.
 */
export async function mayTryInline(ports: Uses<'health'>, purchase: Attempted): Promise<boolean> {
  const provider = providerOf(purchase.store);
  if (pausedForCallersUntil(await ports.health.recent(provider), 'validations') > ports.now()) return false;
  return guardFor(ports, guardedValidationOf(ports, purchase)).allows();
}

/** Whether the store's pending purchases must be parked, because it is down or its provider has paused validations. */
export const storeMustPark = async (ports: Uses<'health'>, store: Store): Promise<boolean> =>
  mustPark(await ports.health.recent(providerOf(store)), store, ports.now());

/** Sends the probe timer's queue message, delayed until the time at which `health` says that it is due. */
export async function enqueueProbeTimer(ports: StoreHealthPorts, health: ProviderHealth, store: Store): Promise<void> {
  await ports.queue.send(
    { kind: 'probe-timer', store },
    secondsUntil(storeIn(health, store).probeTimerAt, ports.now()),
  );
}

/**
 * Changes a store's health, logs the start or end of an outage, and enqueues the probe timer if the change rescheduled
 * it. It never throws. If the timer's message is lost that way, the sweep restarts the timer.
 */
export async function updateStoreHealth(ports: StoreHealthPorts, store: Store, change: HealthChange): Promise<void> {
  try {
    const { before, after } = await updateHealth(ports, providerOf(store), change);
    const { downSince, lastError } = storeIn(after, store);
    if (downSince !== storeIn(before, store).downSince) {
      const error = downSince === null ? null : lastError;
      ports.log.warn(`The store is ${downSince === null ? 'up' : 'down'}`, {
        store,
        kind: error?.kind,
        status: error?.status,
      });
    }
    if (storeIn(after, store).probeTimerAt !== storeIn(before, store).probeTimerAt)
      await enqueueProbeTimer(ports, after, store);
  } catch (error) {
    logHealthNotSaved(ports)(error);
  }
}

/** Records what one attempt shows about whether its store is down. `record` is as it was before the attempt. */
function withAttempt(
  health: ProviderHealth,
  record: PurchaseRecord,
  { result: verdict, startedAt }: FinishedCall<Verdict>,
  context: RuleContext,
): ProviderHealth {
  const { store } = record;
  if (verdict.outcome !== 'failure' || verdict.isProviderWorking)
    return recordVerdict(health, store, startedAt, context.now);
  // This purchase went on failing after its store had recovered, so its own token may be at fault.
  if (record.hasRelapsed) return health;
  // The store's error is shown on other users' parked purchases, so the provider's own text is left out of it. That
  // text may name this buyer.
  const error = { ...verdict.error, message: verdict.failure.message };
  const isFirstFailure = !wasAttemptedSince(record, record.openedAt);
  return recordFailure(health, store, { subject: subjectIn(record), isFirstFailure, error, startedAt }, context);
}

/**
 * The guard (see `guard.ts`) that puts the store's circuit breaker around one attempt. The write that updates the
 * breaker also records whether the store is down or up.
 */
export function validationGuard(ports: StoreHealthPorts, record: PurchaseRecord): Guard<Verdict> {
  return guardFor<Verdict>(ports, guardedValidationOf(ports, record), (updateCircuit, call) =>
    updateStoreHealth(ports, record.store, (health, context) =>
      withAttempt(updateCircuit(health, context), record, call, context),
    ),
  );
}
