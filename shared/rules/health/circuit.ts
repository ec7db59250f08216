// Decides when a circuit breaker is open. While it is, the gateway does not call the provider, so that nobody waits for
// a call that would most likely hang. `circuits.ts` lists the breakers, and `workflows/health/guard.ts` applies them.
//
// For example, Adapty stops answering. The access checks of three different users each wait for the timeout, and each
// of those slow failures is recorded as a stall. The third opens the breaker, and later checks answer from their
// snapshots at once. Every few seconds one check is let through as a trial, and the first call that does not stall
// closes the breaker.

import type { ProviderName } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';
import type { CallFailure } from '../provider-reply.ts';
import { circuitIn, type ProviderHealth, withCircuit } from './provider-health.ts';
import { countRelated, countUnrelated } from './subjects.ts';

/**
 * This many stalls in a row about one subject open a breaker for that subject alone, whose profile or token may be at
 * fault.
 */
const STALLS_OF_ONE_SUBJECT = 3;
/**
 * A breaker stays open a little longer than one call can hang, so that the next trial cannot begin before this one
 * ends.
 */
const OPEN_MARGIN_MS = 2 * SECOND;

export interface Circuit {
  readonly provider: ProviderName;
  /** The breaker's state is stored under this name, in the provider's health. */
  readonly name: string;
  /** The longest that one call can take. */
  readonly timeoutMs: number;
  /** A failure counts as a stall if it is a timeout, or took at least this long. A quicker one keeps nobody waiting. */
  readonly slowMs: number;
  /** How many unrelated subjects must stall in a row to open the breaker for everyone. */
  readonly subjectsToOpen: number;
}

/** A call that is about to be made, or has been made, through a breaker. */
export interface GuardedCall {
  readonly circuit: Circuit;
  /** The user or purchase that the call is about. See `subjects.ts`. */
  readonly subject: string;
  /** The call is always let through, and its failure is not counted. Its success still closes the breaker. */
  readonly isExempt?: boolean;
}

export interface CallOutcome {
  /** Undefined when the provider answered. */
  readonly failure: CallFailure | undefined;
  readonly startedAt: number;
  readonly endedAt: number;
}

export function isOpenForEveryone(health: ProviderHealth, { name, subjectsToOpen }: Circuit): boolean {
  return countUnrelated(circuitIn(health, name).stalls) >= subjectsToOpen;
}

/** Whether the breaker stops this call, because it is open for everyone or for the call's own subject. */
export function isOpenFor(health: ProviderHealth, { circuit, subject }: GuardedCall): boolean {
  const { stalls } = circuitIn(health, circuit.name);
  return isOpenForEveryone(health, circuit) || countRelated(stalls, subject) >= STALLS_OF_ONE_SUBJECT;
}

/**
 * Reserves the trial call of an open breaker, by moving `openUntil` on. It changes nothing if it is too soon for a
 * trial. Only one of the callers who race to store this change succeeds, so only one of them waits for the provider.
 */
export function takeTrialCall(health: ProviderHealth, { name, timeoutMs }: Circuit, now: number): ProviderHealth {
  if (circuitIn(health, name).openUntil > now) return health;
  return withCircuit(health, name, { openUntil: now + timeoutMs + OPEN_MARGIN_MS });
}

/** Adds a stall to the breaker's count, or clears the count after any call that did not stall. */
export function recordCall(health: ProviderHealth, call: GuardedCall, outcome: CallOutcome): ProviderHealth {
  const { name, timeoutMs, slowMs } = call.circuit;
  const { failure, startedAt, endedAt } = outcome;
  if (failure && call.isExempt) return health;

  const state = circuitIn(health, name);
  const isStall = failure && (failure.cause === 'timeout' || endedAt - startedAt >= slowMs);
  if (!isStall)
    return state.stalls.length === 0 ? health : withCircuit(health, name, { stalls: [], recoveredAt: endedAt });
  // A call that began before the provider last recovered says nothing about how it is doing now.
  if (startedAt < state.recoveredAt) return health;

  const openUntil = endedAt + timeoutMs + OPEN_MARGIN_MS;
  if (!isOpenFor(health, call))
    return withCircuit(health, name, { stalls: [...state.stalls, call.subject], openUntil });
  // Many calls stall together when an outage begins. One write a second is enough for all of them.
  return openUntil - state.openUntil < SECOND ? health : withCircuit(health, name, { openUntil });
}
