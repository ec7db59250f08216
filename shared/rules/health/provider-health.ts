// Defines a provider's health: the one item in the table through which all instances of the functions share its
// outages, circuit breakers and pauses. `store-outage.ts`, `circuit.ts` and `pause.ts` hold the rules that change those
// parts.
//
// For example, when one instance finds that Paddle is down, it sets `stores.paddle.downSince` in Adapty's health.
// Within a second every other instance sees that too, and parks Paddle's purchases while Stripe's go on.

import * as z from 'zod/mini';
import { attemptErrorSchema } from '../../contract/purchase.ts';
import type { Store } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';

/** An instance reads a provider's health at most this often, so its copy can be this much out of date. */
export const HEALTH_CACHE_MS = SECOND;

/** A time that is 0 until it is first set. */
const time = z._default(z.number(), 0);

const storeSchema = z.object({
  /**
   * The attempts that have failed since the store's last verdict, at most one for each user or token. `subject` is a
   * short hash of both (see `subjects.ts`), and `isFirstFailure` says that it was the purchase's first attempt.
   */
  failing: z._default(z.array(z.object({ subject: z.string(), isFirstFailure: z.boolean(), at: z.number() })), []),
  /**
   * When the outage begins, or null if there is none. It can be up to a second ahead, and a verdict then cancels it.
   */
  downSince: z._default(z.nullable(z.number()), null),
  /** When the last outage ended. */
  upSince: z._default(z.nullable(z.number()), null),
  /** When a verdict last emptied `failing`. The failure of a call that began earlier is out of date, and is ignored. */
  lastVerdictAt: time,
  lastError: z._default(z.nullable(attemptErrorSchema), null),
  /** When the store's probe timer is next due, or 0 if it is stopped. A queue message is on its way for that time. */
  probeTimerAt: time,
  /** Probes go through the parked purchases in order. This is the position in the backlog that they have reached. */
  lastProbed: z._default(z.nullable(z.string()), null),
  /** How many probes in a row have left that order, to use a new purchase that had never been tried. */
  untriedProbes: z._default(z.number(), 0),
});

const circuitSchema = z.object({
  /** The subject (see `subjects.ts`) of each stall, or slow failure, since the last call that did not stall. */
  stalls: z._default(z.array(z.string()), []),
  /** While the breaker is open, the time at which the next trial call may be let through. */
  openUntil: time,
  /** When `stalls` was last emptied. A stall of a call that began earlier is ignored. */
  recoveredAt: time,
});

/** The provider's latest `Retry-After` for one kind of call: when it came, and the time that it named. */
const pauseSchema = z._default(z.nullable(z.object({ at: z.number(), until: z.number() })), null);

/** What all instances know about how one provider is doing. Times are epoch milliseconds. */
export const healthSchema = z.object({
  revision: z._default(z.number(), 0),
  stores: z._default(z.record(z.string(), storeSchema), {}),
  circuits: z._default(z.record(z.string(), circuitSchema), {}),
  /** The pause of validations, under the name that release 0.2.0 reads. */
  pause: pauseSchema,
  /** The pause of profile reads. */
  readPause: pauseSchema,
  /** The pause of relayed calls. */
  relayPause: pauseSchema,
});

export type ProviderHealth = z.infer<typeof healthSchema>;
export type StoreHealth = z.infer<typeof storeSchema>;
export type CircuitState = z.infer<typeof circuitSchema>;

/** The health of a provider about which nothing has been stored. */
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
