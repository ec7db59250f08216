// A provider's `Retry-After` holds back every instance's calls of the kind that got it, and no other kind.
import { CALL_KINDS, type CallKind, type PauseStatus } from '../../contract/status.ts';
import type { ProviderName } from '../../contract/stores.ts';
import { MINUTE, SECOND, toIso } from '../../lib/time.ts';
import type { CallFailure } from '../provider-reply.ts';
import { retryAfterTime } from '../purchases/retry-schedule.ts';
import type { ProviderHealth } from './provider-health.ts';

/** A waiting caller is better served by trying again than by a pause of hours, which only background work keeps in full. */
const LONGEST_PAUSE_FOR_CALLERS_MS = MINUTE;

const ATTRIBUTES = { validations: 'pause', profile_reads: 'readPause', relayed_calls: 'relayPause' } as const;

export const pausedUntil = (health: ProviderHealth, kind: CallKind): number => health[ATTRIBUTES[kind]]?.until ?? 0;

export function pausedForCallersUntil(health: ProviderHealth, kind: CallKind): number {
  const pause = health[ATTRIBUTES[kind]];
  return pause ? Math.min(pause.until, pause.at + LONGEST_PAUSE_FOR_CALLERS_MS) : 0;
}

/** HTTP defines the header for 429 and 503. With another status it is taken to be about that one request. */
export function recordPause(
  health: ProviderHealth,
  kind: CallKind,
  { status, retryAfter }: CallFailure,
  now: number,
): ProviderHealth {
  const until = status === 429 || status === 503 ? (retryAfterTime(retryAfter, now) ?? 0) : 0;
  if (until <= now) return health;
  // Many calls are in flight when a pause begins, and one write is enough for all their answers.
  const isKnown = pausedForCallersUntil(health, kind) > now && until <= pausedUntil(health, kind) + SECOND;
  return isKnown ? health : { ...health, [ATTRIBUTES[kind]]: { at: now, until } };
}

/** An answer to a call that began during the pause shows that the provider is taking such calls again. */
export function endPause(health: ProviderHealth, kind: CallKind, startedAt: number, now: number): ProviderHealth {
  const pause = health[ATTRIBUTES[kind]];
  if (!pause || pause.until <= now || startedAt < pausedForCallersUntil(health, kind)) return health;
  return { ...health, [ATTRIBUTES[kind]]: { ...pause, until: now } };
}

export const toPauseStatuses = (health: ProviderHealth, provider: ProviderName, now: number): PauseStatus[] =>
  CALL_KINDS.flatMap((calls) => {
    const pause = health[ATTRIBUTES[calls]];
    return pause && pause.until > now ? { provider, calls, since: toIso(pause.at), until: toIso(pause.until) } : [];
  });
