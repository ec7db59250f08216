// Decides when a pause begins and ends. A provider's `Retry-After` stops one kind of call in all instances of the
// functions, and leaves the other kinds alone. The kinds are validations, profile reads and relayed calls.
//
// For example, at 12:00 Adapty answers a validation with 429 and `Retry-After: 600`. Queued purchases then wait until
// 12:10, while profile reads go on. Submissions get 202 without an attempt until 12:01, and after that they reach
// Adapty again. If Adapty gives one of them a verdict, the pause ends early for everyone.

import { CALL_KINDS, type CallKind, type PauseStatus } from '../../contract/status.ts';
import type { ProviderName } from '../../contract/stores.ts';
import { MINUTE, SECOND, toIso } from '../../lib/time.ts';
import type { CallFailure } from '../provider-reply.ts';
import { retryAfterTime } from '../purchases/retry-schedule.ts';
import type { ProviderHealth } from './provider-health.ts';

/**
 * The longest that a pause holds back calls for which an API caller is waiting. Such a caller is better served by
 * another try than by a pause of hours. Only background work waits for the whole pause.
 */
const LONGEST_PAUSE_FOR_CALLERS_MS = MINUTE;

/** The field of the provider's health that holds the pause of each kind of call. */
const ATTRIBUTES = { validations: 'pause', profile_reads: 'readPause', relayed_calls: 'relayPause' } as const;

/** When the pause ends for background work. The time is in the past, or 0, if there is no pause. */
export const pausedUntil = (health: ProviderHealth, kind: CallKind): number => health[ATTRIBUTES[kind]]?.until ?? 0;

/** When the pause ends for calls that an API caller is waiting for, which is at most a minute after it began. */
export function pausedForCallersUntil(health: ProviderHealth, kind: CallKind): number {
  const pause = health[ATTRIBUTES[kind]];
  return pause ? Math.min(pause.until, pause.at + LONGEST_PAUSE_FOR_CALLERS_MS) : 0;
}

/**
 * Begins a pause if the failed call was a 429 or 503 with `Retry-After`. HTTP defines the header for those two
 * statuses. With any other, the header is taken to be about that one request.
 */
export function recordPause(
  health: ProviderHealth,
  kind: CallKind,
  { status, retryAfter }: CallFailure,
  now: number,
): ProviderHealth {
  const until = status === 429 || status === 503 ? (retryAfterTime(retryAfter, now) ?? 0) : 0;
  if (until <= now) return health;
  // Many calls are in flight when a pause begins, and all get much the same `Retry-After`. One write is enough for
  // them.
  const isAlreadyRecorded = pausedForCallersUntil(health, kind) > now && until <= pausedUntil(health, kind) + SECOND;
  return isAlreadyRecorded ? health : { ...health, [ATTRIBUTES[kind]]: { at: now, until } };
}

/**
 * Ends a pause early, because the provider has answered a call that began at `startedAt`. Only a call that was let
 * through after the pause's first minute counts. One that was already in flight when the pause began proves nothing.
 */
export function endPause(health: ProviderHealth, kind: CallKind, startedAt: number, now: number): ProviderHealth {
  const pause = health[ATTRIBUTES[kind]];
  if (!pause || pause.until <= now || startedAt < pausedForCallersUntil(health, kind)) return health;
  return { ...health, [ATTRIBUTES[kind]]: { ...pause, until: now } };
}

/** The provider's current pauses, as `GET /v1/status` shows them. */
export const toPauseStatuses = (health: ProviderHealth, provider: ProviderName, now: number): PauseStatus[] =>
  CALL_KINDS.flatMap((calls) => {
    const pause = health[ATTRIBUTES[calls]];
    return pause && pause.until > now ? { provider, calls, since: toIso(pause.at), until: toIso(pause.until) } : [];
  });
