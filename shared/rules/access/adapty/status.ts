// Decides what each entry in a user's stored Adapty profile comes to now: active, inactive or unknown. The hard case is
// a subscription that is set to renew and whose expiry has passed. It may have lapsed, or it may have renewed without
// the profile showing that yet, and a paying subscriber must not be locked out at each renewal.
//
// Example, with the default settings: Ada's `premium` is set to renew at 12:00 on 1 March, and no renewal shows.
// - If Adapty answers, the level stays active as `assumed_renewal` until 12:15, and is then `expired`.
// - If Adapty has been failing since before 12:15, it is `assumed_renewal` until 12:00 on 2 March, and then `unknown`.

import { SECOND } from '../../../lib/time.ts';
import { LONGEST_GAP_MS } from '../backing-off.ts';
import type { Level } from '../level.ts';
import { graceSeenUntil, isInForce, type LevelStatus, reasonByClock } from '../level-status.ts';
import { RENEWAL_LAG_MS } from '../provider-delays.ts';
import type { AccessQuery } from '../query.ts';
import { NEVER_RENEWS, type Renewal } from '../renewal.ts';
import type { AdaptyState } from './state.ts';

/** How many forced expiries (see `forcedExpiriesOf`) a snapshot keeps. The oldest are dropped. */
const MOST_FORCED_EXPIRIES = 20;

/**
 * Whether two entries could come from one purchase. Only then can an expiry be said to have moved. If a user has two
 * subscriptions and the longer one is refunded, Adapty shows the other in its place. The level then ends earlier, but
 * that other subscription was not cut short, and may still renew.
 */
const mayBeSamePurchase = (a: Level, b: Level): boolean =>
  a.store === b.store &&
  a.productId === b.productId &&
  a.environment === b.environment &&
  (!a.tokenKey || !b.tokenKey || a.tokenKey === b.tokenKey);

/** Whether the previous profile showed the same purchase with a later end, as it does after a refund or a revoke. */
function hasMovedEarlier(level: Level, earlierLevels: readonly Level[]): boolean {
  const { id, expiresAt } = level;
  const before = earlierLevels.filter((old) => old.id === id && mayBeSamePurchase(old, level));
  const endedLater = (old: Level) => old.term === 'lifetime' || (old.expiresAt ?? 0) > (expiresAt ?? 0);
  return before.length > 0 && before.every(endedLater);
}

/**
 * The user's forced expiries: the stored ones, and any new ones that the latest profile shows. An expiry is forced if a
 * revoke or a refund has set it. The entry may still say that it renews, and would otherwise stay active after that
 * expiry while the gateway waited for a renewal. `revokedId` names a level that has just been revoked.
 */
export function forcedExpiriesOf(state: AdaptyState, revokedId?: string): number[] {
  const { levels, earlierLevels = [], forcedExpiries = [] } = state;
  const newlyForced = levels
    .filter((level) => level.renews && (level.id === revokedId || hasMovedEarlier(level, earlierLevels)))
    .flatMap(({ expiresAt }) => expiresAt ?? []);
  return [...new Set([...forcedExpiries, ...newlyForced])].slice(-MOST_FORCED_EXPIRIES);
}

type ReasonForStatus = Pick<LevelStatus, 'reason' | 'whyUnknown'>;

/** How long a renewal or a grace period is assumed while Adapty cannot confirm it. The default is a day. */
const longestAssumptionMs = ({ settings }: AccessQuery): number => settings.access.renewalGraceSeconds * SECOND;

/** Decides an entry whose expiry has passed, by whether it may have renewed without the stored profile showing that. */
function reasonAfterExpiry(
  level: Level,
  state: AdaptyState,
  query: AccessQuery,
  failureReason: string | undefined,
): ReasonForStatus {
  const { now } = query;
  const expiresAt = level.expiresAt ?? 0;
  if (!level.renews) return { reason: 'expired' };

  // Adapty hears of a renewal from the store, which can take 15 minutes. That time is not allowed after a failed
  // payment, a revoke or a refund, because no renewal is then expected at the expiry.
  const isRenewalExpected = !level.hasBillingIssue && !forcedExpiriesOf(state).includes(expiresAt);
  const renewalShownBy = expiresAt + (isRenewalExpected ? Math.min(RENEWAL_LAG_MS, longestAssumptionMs(query)) : 0);
  if (!failureReason) return { reason: now < renewalShownBy ? 'assumed_renewal' : 'expired' };

  // Adapty is failing. If the stored profile was read late enough to show a renewal, there was none. Otherwise the
  // gateway assumes one for a limited time, and after that cannot tell.
  const wouldProfileShowRenewal = state.asOf >= renewalShownBy;
  if (wouldProfileShowRenewal) return { reason: 'expired' };
  if (now < expiresAt + longestAssumptionMs(query)) return { reason: 'assumed_renewal' };
  return { reason: 'unknown', whyUnknown: `the subscription may have renewed, and ${failureReason}` };
}

/** Decides one entry. Its own dates settle that, except in the three cases below. */
function reasonOf(
  level: Level,
  state: AdaptyState,
  query: AccessQuery,
  failureReason: string | undefined,
): ReasonForStatus {
  const reason = reasonByClock(level, query.now);
  if (reason === 'unknown')
    return { reason, whyUnknown: 'Adapty gave this access level no readable expiry: grant it again or revoke it' };

  // Adapty does not say when a grace period ends. While Adapty is failing, one is trusted only for a limited time, or
  // it would give access for the whole outage.
  if (reason === 'grace_period' && failureReason) {
    const trustedUntil = graceSeenUntil(level, state.asOf) + longestAssumptionMs(query);
    if (query.now >= trustedUntil)
      return { reason: 'unknown', whyUnknown: `the grace period may have ended, and ${failureReason}` };
  }

  return reason === 'ran_out' ? reasonAfterExpiry(level, state, query, failureReason) : { reason };
}

/** Adapty gives a grant the store "adapty", and a product that is in no store. */
const isGrant = ({ store }: Level): boolean => store === 'adapty';

function renewalOf(level: Level, state: AdaptyState): Renewal {
  const { term, expiresAt, renews, inGrace, hasBillingIssue = false, isTrial = null, isOneTime } = level;
  if (term === 'lifetime' || isOneTime || isGrant(level)) return NEVER_RENEWS;

  // A revoked or refunded entry may still say that it renews. And Adapty keeps the date of a failed payment after the
  // store has given up on it, when there is nothing left for the customer to mend.
  const willRenew = renews && !forcedExpiriesOf(state).includes(expiresAt ?? 0);
  return { willRenew, hasBillingIssue: inGrace || (hasBillingIssue && renews), isTrial, isSubscription: true };
}

/**
 * These end when a payment goes through or finally fails, or when Adapty says more. No date tells when that will be.
 */
const OPEN_ENDED: readonly LevelStatus['reason'][] = ['grace_period', 'assumed_renewal', 'unknown'];

/**
 * The status of each entry in the stored profile, in the profile's order. `failureReason` is set if Adapty should have
 * been refreshed and was not, and says why. Every status is then stale.
 */
export function adaptyStatuses(
  state: AdaptyState | undefined,
  query: AccessQuery,
  failureReason?: string,
): LevelStatus[] {
  if (!state) return [];
  const stale = failureReason !== undefined;
  return state.levels.map((level) => {
    const { reason, whyUnknown } = reasonOf(level, state, query, failureReason);
    return {
      level: isGrant(level) ? { ...level, productId: null } : level,
      renewal: renewalOf(level, state),
      reason,
      whyUnknown,
      asOf: state.asOf,
      stale,
      endReason: level.endReason ?? (level.hasBillingIssue ? 'payment_failed' : undefined),
      mayRenewUnseen: level.renews || level.hasBillingIssue === true,
      longestSyncGapMs: OPEN_ENDED.includes(reason) ? LONGEST_GAP_MS : undefined,
    };
  });
}

/**
 * Whether the latest profile gives access that the one before it did not: a new level, or a new expiry. If it shows
 * none after a new purchase, Adapty may still be applying that purchase, and the caller has the profile read again
 * later.
 */
export function showsGain({ levels, earlierLevels = [], asOf }: AdaptyState): boolean {
  const isNew = (level: Level) =>
    !earlierLevels.some((old) => old.id === level.id && old.term === level.term && old.expiresAt === level.expiresAt);
  return levels.some((level) => isInForce(level, asOf) && isNew(level));
}
