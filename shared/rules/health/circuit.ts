// A circuit spares callers the wait for a provider that keeps hanging: while it is open, they do not call.

import { SECOND } from '../../lib/time.ts';
import type { Outage } from '../provider-reply.ts';
import { areRelated, type CircuitState, circuitIn, type ProviderHealth, withCircuit } from './provider-health.ts';

const STALLS_TO_OPEN = 3;
/** A circuit stays open a little longer than one call can hang, so each stall keeps it open until the next. */
const OPEN_MARGIN_MS = 2 * SECOND;

export interface CircuitUse {
  readonly name: string;
  /** The purchase or user that the call is about. */
  readonly subject: string;
  readonly timeoutMs: number;
  /** A failure that is quicker than this keeps nobody waiting, and does not count. */
  readonly slowMs: number;
  /** How many different subjects must fail in a row to open it for everyone, if not three. */
  readonly subjectsToOpen?: number;
}

const stallsOf = ({ stalls }: CircuitState, subject: string): number =>
  stalls.filter((each) => areRelated(each, subject)).length;

const unrelatedIn = ({ stalls }: CircuitState): number =>
  stalls.filter((each, index) => !stalls.slice(0, index).some((earlier) => areRelated(each, earlier))).length;

/** One subject's stalls open the circuit for that subject alone, since the fault may be in their profile or token. */
function isTripped(state: CircuitState, { subject, subjectsToOpen = STALLS_TO_OPEN }: CircuitUse): boolean {
  return unrelatedIn(state) >= subjectsToOpen || stallsOf(state, subject) >= STALLS_TO_OPEN;
}

export const letsCallThrough = (health: ProviderHealth, use: CircuitUse): boolean =>
  !isTripped(circuitIn(health, use.name), use);

/** When nobody has called for a while, the one caller who makes this change finds out for the rest. */
export function takeTrialCall(health: ProviderHealth, { name, timeoutMs }: CircuitUse, now: number): ProviderHealth {
  if (circuitIn(health, name).openUntil > now) return health;
  return withCircuit(health, name, { openUntil: now + timeoutMs + OPEN_MARGIN_MS });
}

/** `outage` is undefined when the provider answered. */
export function noteCall(
  health: ProviderHealth,
  use: CircuitUse,
  { outage, startedAt }: { outage: Outage | undefined; startedAt: number },
  now: number,
): ProviderHealth {
  const { name, subject, timeoutMs, slowMs } = use;
  const state = circuitIn(health, name);
  const isStall = outage && (outage.cause === 'timeout' || now - startedAt >= slowMs);
  if (!isStall) return state.stalls.length === 0 ? health : withCircuit(health, name, { stalls: [], recoveredAt: now });
  // A call that began before the last recovery says nothing about the present.
  if (startedAt < state.recoveredAt) return health;

  const openUntil = now + timeoutMs + OPEN_MARGIN_MS;
  if (!isTripped(state, use)) return withCircuit(health, name, { stalls: [...state.stalls, subject], openUntil });
  return openUntil - state.openUntil < SECOND ? health : withCircuit(health, name, { openUntil });
}
