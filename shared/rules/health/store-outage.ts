// Decides when a store is down, when it is back, and when its probe timer is due. While a store is down its purchases
// are parked, and one at a time is tried as a probe. `workflows/health/store-health.ts` reports each attempt to these
// rules, and `workflows/purchases/probe-timer.ts` handles the timer.
//
// For example, the first attempts of five users' Paddle purchases time out, with no verdict in between, so Paddle is
// down. With the default settings its probe timer then comes due every 5 s. The first verdict on any Paddle purchase
// ends the outage, and makes the timer due at once so that the parked purchases are resumed.

import type { AttemptError } from '../../contract/purchase.ts';
import type { StoreStatus } from '../../contract/status.ts';
import type { Store } from '../../contract/stores.ts';
import { MINUTE, SECOND, toIsoOrNull } from '../../lib/time.ts';
import { shortestDelayMs } from '../purchases/retry-schedule.ts';
import type { RuleContext } from '../rule-context.ts';
import { endPause, pausedUntil } from './pause.ts';
import { HEALTH_CACHE_MS, type ProviderHealth, storeIn, withStore } from './provider-health.ts';
import { countRelated } from './subjects.ts';

/** A store is down once this many users' purchases have failed their first attempt, with no verdict in between. */
const FIRST_FAILURES_FOR_OUTAGE = 5;
/**
 * A store is also down once this many users' purchases have failed any attempt. Retries are weaker evidence, because a
 * few bad tokens can fail for ever at a working store.
 */
const FAILURES_FOR_OUTAGE = 10;

/** How often the probe timer comes due after an outage or a pause, to resume any purchases that are still parked. */
const RESUME_INTERVAL_MS = 5 * SECOND;
/** The timer runs on for this long after a recovery, since an instance that has not seen it yet may park a purchase. */
const TIMER_AFTER_RECOVERY_MS = 10 * SECOND;
/** During a pause, the timer is due when the pause ends, or after this long if that is sooner. */
const LONGEST_TIMER_IN_PAUSE_MS = MINUTE;
/**
 * A probe timer whose message is this late is taken to be lost, and is started again. If the message was only held up
 * in the queue, no harm is done, because the second of the two to arrive is dropped.
 */
const TIMER_OVERDUE_MS = 15 * SECOND;
/** A timer message may seem this early and still count, since the clocks of the instances and the queue can differ. */
const CLOCK_SKEW_MS = 500;

/** An attempt that ended in a call failure. */
export interface Failure {
  /** A short hash of the purchase's user and token. See `subjects.ts`. */
  readonly subject: string;
  /** True if this was the purchase's first attempt since it was submitted or reopened. */
  readonly isFirstFailure: boolean;
  readonly error: AttemptError;
  readonly startedAt: number;
}

export function isDown(health: ProviderHealth, store: Store, now: number): boolean {
  const { downSince } = storeIn(health, store);
  return downSince !== null && downSince <= now;
}

/** Whether the store's pending purchases must be parked, because it is down or its provider has paused validations. */
export const mustPark = (health: ProviderHealth, store: Store, now: number): boolean =>
  isDown(health, store, now) || pausedUntil(health, 'validations') > now;

const isSameError = (a: AttemptError | null, b: AttemptError): boolean => a?.kind === b.kind && a.status === b.status;

/**
 * Counts a failed attempt against its store, and begins an outage once enough have failed. Each user and each token
 * counts once, so that one customer's bad tokens cannot take a store down. A failure that is not counted only updates
 * `lastError`, and a call that began before the last verdict is ignored altogether.
 */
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

  // Another instance may be getting verdicts, but it stores one only after it has seen a failure in its cached copy of
  // the health. So the outage begins no sooner than one cache lifetime after the first failure, which gives that
  // instance time to cancel it.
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

/**
 * Ends the store's outage and clears its failures, because any verdict, even a refusal, shows that the store works. It
 * may end a pause of validations too. If purchases were waiting, the probe timer becomes due now to resume them. When
 * there is nothing to clear, the health is returned unchanged, so that ordinary validations cost no write.
 */
export function recordVerdict(health: ProviderHealth, store: Store, startedAt: number, now: number): ProviderHealth {
  const unpaused = endPause(health, 'validations', startedAt, now);
  const { failing, downSince } = storeIn(health, store);
  if (failing.length === 0 && downSince === null && unpaused === health) return health;
  return withStore(unpaused, store, {
    failing: [],
    downSince: null,
    lastVerdictAt: now,
    ...(isDown(health, store, now) && { upSince: now }),
    ...(mustPark(health, store, now) && { probeTimerAt: now }),
  });
}

/**
 * Ends an outage without a verdict. This is for a store that has no parked purchase left to probe with, and could
 * otherwise be shown as down indefinitely. If it is still failing, new failures begin a new outage.
 */
export function forgetOutage(health: ProviderHealth, store: Store, now: number): ProviderHealth {
  return isDown(health, store, now) ? withStore(health, store, { failing: [], downSince: null, upSince: now }) : health;
}

function nextProbeTimerTime(health: ProviderHealth, store: Store, { now, settings }: RuleContext): number {
  const pauseEnd = pausedUntil(health, 'validations');
  if (pauseEnd > now) return Math.min(pauseEnd, now + LONGEST_TIMER_IN_PAUSE_MS);
  return now + (storeIn(health, store).downSince === null ? RESUME_INTERVAL_MS : shortestDelayMs(settings.retry));
}

/**
 * Moves the probe timer on to its next time, when one of its messages arrives. If the timer is not due, the health is
 * returned unchanged and the workflow drops the message. So of several duplicate messages, only the first carries on.
 */
export function advanceProbeTimer(health: ProviderHealth, store: Store, context: RuleContext): ProviderHealth {
  if (context.now < storeIn(health, store).probeTimerAt - CLOCK_SKEW_MS) return health;
  return withStore(health, store, { probeTimerAt: nextProbeTimerTime(health, store, context) });
}

/** Makes the probe timer due now, unless it is already running. */
export function startProbeTimer(health: ProviderHealth, store: Store, context: RuleContext): ProviderHealth {
  const isRunning = storeIn(health, store).probeTimerAt + TIMER_OVERDUE_MS > context.now;
  return isRunning ? health : withStore(health, store, { probeTimerAt: context.now });
}

/**
 * Stops a probe timer that has found no parked purchases. It keeps running during an outage or a pause, and for
 * `TIMER_AFTER_RECOVERY_MS` afterwards.
 */
export function stopProbeTimer(health: ProviderHealth, store: Store, now: number): ProviderHealth {
  const { downSince, upSince } = storeIn(health, store);
  const isStillNeeded =
    downSince !== null || Math.max(upSince ?? 0, pausedUntil(health, 'validations')) + TIMER_AFTER_RECOVERY_MS > now;
  return isStillNeeded ? health : withStore(health, store, { probeTimerAt: 0 });
}

/** The `last_error` that a parked purchase shows if it has no error of its own: the outage, or else the pause. */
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

/** The store's state, as `GET /v1/status` shows it. */
export function toStoreStatus(health: ProviderHealth, store: Store, now: number): StoreStatus {
  const { downSince, upSince, lastError } = storeIn(health, store);
  const down = isDown(health, store, now);
  const since = down ? downSince : upSince;
  return {
    store,
    state: down ? 'down' : 'up',
    since: toIsoOrNull(since),
    last_error: down ? lastError : null,
  };
}
