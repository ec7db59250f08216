import * as z from 'zod/mini';
import { attemptErrorSchema } from '../../contract/purchase.ts';
import type { Store } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';

/** An instance reads a provider's health at most this often, so its copy can be this much out of date. */
export const HEALTH_CACHE_MS = SECOND;

const time = z._default(z.number(), 0);

const storeSchema = z.object({
  /** The purchases that have failed since the provider last gave a verdict. */
  failing: z._default(z.array(z.object({ subject: z.string(), isFirstFailure: z.boolean(), at: z.number() })), []),
  /** The store is down from this moment, unless a verdict comes first. */
  downSince: z._default(z.nullable(z.number()), null),
  upSince: z._default(z.nullable(z.number()), null),
  /** When a verdict last emptied `failing`. A call that began earlier says nothing about the present. */
  lastVerdictAt: time,
  lastError: z._default(z.nullable(attemptErrorSchema), null),
  /** When the store's waiting purchases are next looked at. A queue message is on its way for that moment. */
  probeTimerAt: time,
  /** The place, in the line of waiting purchases, of the last one that was used as a probe. */
  lastProbed: z._default(z.nullable(z.string()), null),
  /** How many probes since then were purchases that had never been tried. */
  untriedProbes: z._default(z.number(), 0),
});

const circuitSchema = z.object({
  /** Whom each slow failure since the last quick answer was about. */
  stalls: z._default(z.array(z.string()), []),
  openUntil: time,
  recoveredAt: time,
});

/** The provider's latest `Retry-After`: when it came, and the moment that it named. */
const pauseSchema = z._default(z.nullable(z.object({ at: z.number(), until: z.number() })), null);

/** What all instances know about how one provider is doing. Times are epoch milliseconds. */
export const healthSchema = z.object({
  revision: z._default(z.number(), 0),
  stores: z._default(z.record(z.string(), storeSchema), {}),
  circuits: z._default(z.record(z.string(), circuitSchema), {}),
  /** The pause of validations, under the name that release 0.2.0 reads. */
  pause: pauseSchema,
  readPause: pauseSchema,
  relayPause: pauseSchema,
});

export type ProviderHealth = z.infer<typeof healthSchema>;
export type StoreHealth = z.infer<typeof storeSchema>;
export type CircuitState = z.infer<typeof circuitSchema>;

export const HEALTHY: ProviderHealth = healthSchema.parse({});
const HEALTHY_STORE = storeSchema.parse({});
const CLOSED_CIRCUIT = circuitSchema.parse({});

export const storeIn = ({ stores }: ProviderHealth, store: Store): StoreHealth => stores[store] ?? HEALTHY_STORE;

export const circuitIn = ({ circuits }: ProviderHealth, name: string): CircuitState => circuits[name] ?? CLOSED_CIRCUIT;

export function withStore(health: ProviderHealth, store: Store, changes: Partial<StoreHealth>): ProviderHealth {
  return { ...health, stores: { ...health.stores, [store]: { ...storeIn(health, store), ...changes } } };
}

export function withCircuit(health: ProviderHealth, name: string, changes: Partial<CircuitState>): ProviderHealth {
  return { ...health, circuits: { ...health.circuits, [name]: { ...circuitIn(health, name), ...changes } } };
}
