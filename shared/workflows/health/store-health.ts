import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf, type Store } from '../../contract/stores.ts';
import { SECOND, secondsUntil } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { type CircuitUse, noteCall } from '../../rules/health/circuit.ts';
import { pausedForCallersUntil } from '../../rules/health/pause.ts';
import { type ProviderHealth, storeIn, subjectOf } from '../../rules/health/provider-health.ts';
import { mustWait, noteFailure, noteVerdict, toStoreStatus } from '../../rules/health/store-outage.ts';
import type { FinishedAttempt } from '../../rules/purchases/finish-attempt.ts';
import { type PurchaseRecord, wasAttemptedSince } from '../../rules/purchases/purchase-record.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { circuitFor } from './guard.ts';
import { type HealthChange, logUnshared, updateHealth } from './update-health.ts';

export type StoreHealthPorts = Uses<'health' | 'queue'>;

type Attempted = Pick<PurchaseRecord, 'id' | 'store' | 'request'>;

/** One user counts once however many tokens they send, and so does one token however many users send it or its renewals. */
const subjectIn = (purchase: Attempted): string =>
  subjectOf(userKeyInId(purchase.id), tokenKeysOf(purchase)[0] ?? purchase.id);

function validationCircuit({ settings }: Runtime, purchase: Attempted): CircuitUse {
  const timeoutMs = settings.providerTimeoutSeconds * SECOND;
  return { name: purchase.store, subject: subjectIn(purchase), timeoutMs, slowMs: SECOND };
}

/** Whether a caller's own attempt should go out. It may while the store is down, so long as it keeps nobody waiting. */
export async function mayTryInline(ports: Uses<'health'>, purchase: Attempted): Promise<boolean> {
  const provider = providerOf(purchase.store);
  if (pausedForCallersUntil(await ports.health.recent(provider), 'validations') > ports.now()) return false;
  return circuitFor(ports, provider, validationCircuit(ports, purchase)).allows();
}

export const storeMustWait = async (ports: Uses<'health'>, store: Store): Promise<boolean> =>
  mustWait(await ports.health.recent(providerOf(store)), store, ports.now());

export async function queueWatch(ports: StoreHealthPorts, health: ProviderHealth, store: Store): Promise<void> {
  await ports.queue.send({ kind: 'watch', store }, secondsUntil(storeIn(health, store).nextWatchAt, ports.now()));
}

/** Changes a store's health, and sends the watch message if the change scheduled one. It never throws: the sweep restarts a lost watch. */
export async function updateStoreHealth(ports: StoreHealthPorts, store: Store, change: HealthChange): Promise<void> {
  try {
    const { before, after } = await updateHealth(ports, providerOf(store), change);
    const { state, last_error } = toStoreStatus(after, store, Number.POSITIVE_INFINITY);
    if (storeIn(after, store).downSince !== storeIn(before, store).downSince)
      ports.log.warn(`The store is ${state}`, { store, kind: last_error?.kind, status: last_error?.status });
    if (storeIn(after, store).nextWatchAt !== storeIn(before, store).nextWatchAt) await queueWatch(ports, after, store);
  } catch (error) {
    logUnshared(ports)(error);
  }
}

/** Tells every instance what one attempt showed about its store. `record` is as it was before the attempt. */
export function observeAttempt(
  ports: StoreHealthPorts,
  record: PurchaseRecord,
  { verdict, startedAt, endedAt }: FinishedAttempt,
): Promise<void> {
  const { store } = record;
  const outage = verdict.outcome === 'undecided' ? verdict.outage : undefined;
  return updateStoreHealth(ports, store, (current, moment) => {
    const health = noteCall(current, validationCircuit(ports, record), { outage, startedAt }, endedAt);
    if (verdict.outcome !== 'undecided') return noteVerdict(health, store, startedAt, moment.now);
    if (record.hasRelapsed) return health;
    // The provider's own text is left out: it may name this buyer, and other purchases will show the error.
    const error = { ...verdict.error, message: verdict.outage.message };
    const isFirstFailure = !wasAttemptedSince(record, record.openedAt);
    return noteFailure(health, store, { subject: subjectIn(record), isFirstFailure, error, startedAt }, moment);
  });
}
