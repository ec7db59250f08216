// When a store counts as down. While it does, its purchases wait together, and one at a time is tried as a probe.

import type { AttemptError } from '../../contract/purchase.ts';
import type { StoreStatus } from '../../contract/status.ts';
import type { Store } from '../../contract/stores.ts';
import { MINUTE, SECOND, toIso } from '../../lib/time.ts';
import { shortestDelayMs } from '../purchases/retry-schedule.ts';
import type { RuleContext } from '../rule-context.ts';
import { endPause, pausedUntil } from './pause.ts';
import { HEALTH_CACHE_MS, type ProviderHealth, storeIn, withStore } from './provider-health.ts';
import { countRelated } from './subjects.ts';

/** This many users' purchases, each failing for the first time with no verdict in between, mark a store down. */
const FIRST_FAILURES_FOR_OUTAGE = 5;
/** Purchases that have failed before count too, but more are needed: a few bad tokens fail for ever at a working store. */
const FAILURES_FOR_OUTAGE = 10;

/** How often waiting purchases are looked for once they may go. Some can be parked just after a recovery. */
const RESUME_INTERVAL_MS = 5 * SECOND;
const TIMER_AFTER_RECOVERY_MS = 10 * SECOND;
const LONGEST_TIMER_IN_PAUSE_MS = MINUTE;
/** A watch message this late is taken to be lost. It may only be behind a backlog, and then the spare one is dropped. */
const TIMER_OVERDUE_MS = 15 * SECOND;
const CLOCK_SKEW_MS = 500;

export interface Failure {
  readonly subject: string;
  readonly isFirstFailure: boolean;
  readonly error: AttemptError;
  readonly startedAt: number;
}

export function isDown(health: ProviderHealth, store: Store, now: number): boolean {
  const { downSince } = storeIn(health, store);
  return downSince !== null && downSince <= now;
}

/** Whether the store's queued purchases must make no calls for now. */
export const mustWait = (health: ProviderHealth, store: Store, now: number): boolean =>
  isDown(health, store, now) || pausedUntil(health, 'validations') > now;

const isSameError = (a: AttemptError | null, b: AttemptError): boolean => a?.kind === b.kind && a.status === b.status;

export function recordFailure(
  health: ProviderHealth,
  store: Store,
  failure: Failure,
  { now, settings }: RuleContext,
): ProviderHealth {
  const { subject, isFirstFailure, error, startedAt } = failure;
  const state = storeIn(health, store);
  if (startedAt < state.lastVerdictAt) return health;
  const failedSubjects = state.failing.map((each) => each.subject);
  if (state.downSince !== null || countRelated(failedSubjects, subject) > 0)
    return isSameError(state.lastError, error) ? health : withStore(health, store, { lastError: error });

  const failing = [...state.failing, { subject, isFirstFailure, at: now }];
  const firstFailures = failing.filter((each) => each.isFirstFailure).length;
  if (firstFailures < FIRST_FAILURES_FOR_OUTAGE && failing.length < FAILURES_FOR_OUTAGE)
    return withStore(health, store, { failing, lastError: error });

  // An instance that is getting verdicts may not have seen these failures yet. It must have time to say so.
  const downSince = Math.max(now, (failing[0]?.at ?? now) + HEALTH_CACHE_MS);
  const probeTimerAt = Math.max(downSince, now + shortestDelayMs(settings.retry));
  return withStore(health, store, {
    failing,
    lastError: error,
    downSince,
    probeTimerAt,
    lastProbed: null,
    untriedProbes: 0,
  });
}

/** Any verdict, a refusal too, shows that the store works, and lets its waiting purchases go at once. */
export function recordVerdict(health: ProviderHealth, store: Store, startedAt: number, now: number): ProviderHealth {
  const unpaused = endPause(health, 'validations', startedAt, now);
  const { failing, downSince } = storeIn(health, store);
  if (failing.length === 0 && downSince === null && unpaused === health) return health;
  return withStore(unpaused, store, {
    failing: [],
    downSince: null,
    lastVerdictAt: now,
    ...(isDown(health, store, now) && { upSince: now }),
    ...(mustWait(health, store, now) && { probeTimerAt: now }),
  });
}

/** With no purchase left to probe with, nothing shows that the store is still down. New failures would mark it again. */
export function forgetOutage(health: ProviderHealth, store: Store, now: number): ProviderHealth {
  return isDown(health, store, now) ? withStore(health, store, { failing: [], downSince: null, upSince: now }) : health;
}

function nextProbeTimerTime(health: ProviderHealth, store: Store, { now, settings }: RuleContext): number {
  const pauseEnd = pausedUntil(health, 'validations');
  if (pauseEnd > now) return Math.min(pauseEnd, now + LONGEST_TIMER_IN_PAUSE_MS);
  return now + (storeIn(health, store).downSince === null ? RESUME_INTERVAL_MS : shortestDelayMs(settings.retry));
}

/** A watch message arrives. Only the first one that is due gets the turn, so duplicates die out. */
export function advanceProbeTimer(health: ProviderHealth, store: Store, context: RuleContext): ProviderHealth {
  if (context.now < storeIn(health, store).probeTimerAt - CLOCK_SKEW_MS) return health;
  return withStore(health, store, { probeTimerAt: nextProbeTimerTime(health, store, context) });
}

/** Schedules a watch unless one is on its way. */
export function startProbeTimer(health: ProviderHealth, store: Store, context: RuleContext): ProviderHealth {
  const isRunning = storeIn(health, store).probeTimerAt + TIMER_OVERDUE_MS > context.now;
  return isRunning ? health : withStore(health, store, { probeTimerAt: context.now });
}

/** For a watch that found nothing parked. It goes on for a moment after a recovery, of which some instance may not have heard yet. */
export function stopProbeTimer(health: ProviderHealth, store: Store, now: number): ProviderHealth {
  const { downSince, upSince } = storeIn(health, store);
  const isTroubled =
    downSince !== null || Math.max(upSince ?? 0, pausedUntil(health, 'validations')) + TIMER_AFTER_RECOVERY_MS > now;
  return isTroubled ? health : withStore(health, store, { probeTimerAt: 0 });
}

/** The reason that a waiting purchase shows if it has no error of its own. */
export function reasonToWait(health: ProviderHealth, store: Store, now: number): AttemptError {
  const { lastError } = storeIn(health, store);
  if (lastError && isDown(health, store, now))
    return { ...lastError, message: `waiting for ${store} to recover: ${lastError.message}` };
  return {
    kind: 'unavailable',
    status: null,
    error_code: null,
    message: 'waiting, because the provider sent Retry-After',
  };
}

export function toStoreStatus(health: ProviderHealth, store: Store, now: number): StoreStatus {
  const { downSince, upSince, lastError } = storeIn(health, store);
  const down = isDown(health, store, now);
  const since = down ? downSince : upSince;
  return {
    store,
    state: down ? 'down' : 'up',
    since: since === null ? null : toIso(since),
    last_error: down ? lastError : null,
  };
}
