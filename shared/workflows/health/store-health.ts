import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf, type Store } from '../../contract/stores.ts';
import { secondsUntil } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { GuardedCall } from '../../rules/health/circuit.ts';
import { validationCircuit } from '../../rules/health/circuits.ts';
import { pausedForCallersUntil } from '../../rules/health/pause.ts';
import { type ProviderHealth, storeIn } from '../../rules/health/provider-health.ts';
import { mustWait, recordFailure, recordVerdict } from '../../rules/health/store-outage.ts';
import { subjectOf } from '../../rules/health/subjects.ts';
import { type PurchaseRecord, wasAttemptedSince } from '../../rules/purchases/purchase-record.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import type { Verdict } from '../../rules/purchases/verdict.ts';
import type { RuleContext } from '../../rules/rule-context.ts';
import { type FinishedCall, type Guard, guardFor } from './guard.ts';
import { type HealthChange, logUnshared, updateHealth } from './update-health.ts';

export type StoreHealthPorts = Uses<'health' | 'queue'>;

type Attempted = Pick<PurchaseRecord, 'id' | 'store' | 'request'>;

/** One user counts once however many tokens they send, and so does one token however many users send it or its renewals. */
const subjectIn = (purchase: Attempted): string =>
  subjectOf(userKeyInId(purchase.id), tokenKeysOf(purchase)[0] ?? purchase.id);

const validationOf = ({ settings }: Runtime, purchase: Attempted): GuardedCall => ({
  circuit: validationCircuit(purchase.store, settings),
  subject: subjectIn(purchase),
});

/** Whether a caller's own attempt should go out. It may while the store is down, so long as it keeps nobody waiting. */
export async function mayTryInline(ports: Uses<'health'>, purchase: Attempted): Promise<boolean> {
  const provider = providerOf(purchase.store);
  if (pausedForCallersUntil(await ports.health.recent(provider), 'validations') > ports.now()) return false;
  return guardFor(ports, validationOf(ports, purchase)).allows();
}

export const storeMustWait = async (ports: Uses<'health'>, store: Store): Promise<boolean> =>
  mustWait(await ports.health.recent(providerOf(store)), store, ports.now());

export async function enqueueProbeTimer(ports: StoreHealthPorts, health: ProviderHealth, store: Store): Promise<void> {
  await ports.queue.send(
    { kind: 'probe-timer', store },
    secondsUntil(storeIn(health, store).probeTimerAt, ports.now()),
  );
}

/** Changes a store's health, and sends the watch message if the change scheduled one. It never throws: the sweep restarts a lost watch. */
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
    logUnshared(ports)(error);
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
  if (verdict.outcome !== 'undecided') return recordVerdict(health, store, startedAt, context.now);
  if (record.hasRelapsed) return health;
  // The provider's own text is left out: it may name this buyer, and other purchases will show the error.
  const error = { ...verdict.error, message: verdict.failure.message };
  const isFirstFailure = !wasAttemptedSince(record, record.openedAt);
  return recordFailure(health, store, { subject: subjectIn(record), isFirstFailure, error, startedAt }, context);
}

/** The guard for one attempt to validate a purchase. The same write that updates the breaker marks the store down or up. */
export function validationGuard(ports: StoreHealthPorts, record: PurchaseRecord): Guard<Verdict> {
  return guardFor<Verdict>(ports, validationOf(ports, record), (updateCircuit, call) =>
    updateStoreHealth(ports, record.store, (health, context) =>
      withAttempt(updateCircuit(health, context), record, call, context),
    ),
  );
}
