// Reads one entry in Botsi's list of a user's levels into an entitlement. It looks at no other evidence.
//
// Example, with the default settings: Botsi lists Ada's `premium` as set to renew on 1 April. It is `active` in March.
// If no later list shows the renewal, it is `renewal_overdue` on 1 April, `unknown` from 2 April, and
// `presumed_expired` from 1 May.

import { SECOND } from '../../../../lib/time.ts';
import { LONGEST_GAP_MS } from '../../backing-off.ts';
import type { Level } from '../../level.ts';
import { graceSeenUntil, reasonByClock } from '../../level-status.ts';
import type { AccessQuery } from '../../query.ts';
import { NEVER_RENEWS, type Renewal } from '../../renewal.ts';
import { longestUnknownMs } from '../../stale-limits.ts';
import type { Entitlement, PurchaseState } from '../entitlement.ts';

/** The remedy that an unknown answer offers when only a new answer from Botsi can settle it. */
export const SEND_AGAIN = "send the user's purchase again";

type Judged = Pick<Entitlement, 'state' | 'whyUnknown' | 'renewalDueAt' | 'longestSyncGapMs'>;

/** A state that ends when Botsi says more, which no date foretells. The user is synced at growing gaps meanwhile. */
const openEnded = (state: PurchaseState): Judged => ({ state, longestSyncGapMs: LONGEST_GAP_MS });

/** Teams let users in on unknown, so it must not last for ever. It lasts for `access.staleSeconds` from `since`. */
const unknownSince = (since: number, why: string, { now, settings }: AccessQuery): Judged =>
  now < since + longestUnknownMs(settings)
    ? { ...openEnded('unknown'), whyUnknown: `${why}: ${SEND_AGAIN}` }
    : { state: 'presumed_expired' };

/**
 * Judges a level that was set to renew at `expiresAt`, which has passed. The renewal is assumed for a day by default.
 */
export function awaitingListedRenewal(expiresAt: number, query: AccessQuery): Judged {
  const isAssumed = query.now < expiresAt + query.settings.access.renewalGraceSeconds * SECOND;
  const judged: Judged = isAssumed
    ? openEnded('renewal_overdue')
    : unknownSince(expiresAt, 'the subscription may have renewed', query);
  return { ...judged, renewalDueAt: expiresAt };
}

/** Botsi does not say when a grace period ends, so one is trusted only for a while after Botsi last showed it. */
function inGracePeriod(entry: Level, asOf: number, query: AccessQuery): Judged {
  const { renewalGraceSeconds, freshSeconds } = query.settings.access;
  const seenUntil = graceSeenUntil(entry, asOf);
  const isTrusted = query.now <= seenUntil + Math.max(renewalGraceSeconds, freshSeconds) * SECOND;
  const judged: Judged = isTrusted
    ? openEnded('grace_period')
    : unknownSince(seenUntil, 'the grace period may have ended', query);

  const expiresAt = entry.expiresAt ?? 0;
  return { ...judged, renewalDueAt: expiresAt <= query.now ? expiresAt : undefined };
}

function judge(entry: Level, asOf: number, query: AccessQuery): Judged {
  const { renews, endReason } = entry;
  const expiresAt = entry.expiresAt ?? 0;
  const endState = endReason === 'refunded' || endReason === 'payment_failed' ? endReason : 'expired';

  switch (reasonByClock(entry, query.now)) {
    case 'not_started':
      return { state: 'not_started' };
    case 'lifetime':
    case 'unexpired':
      return { state: entry.isTrial && entry.term === 'dated' ? 'trial' : 'active' };
    case 'grace_period':
      return inGracePeriod(entry, asOf, query);
    case 'unknown':
      return unknownSince(asOf, 'Botsi gave this access level no readable expiry', query);
    case 'ran_out':
      return renews ? awaitingListedRenewal(expiresAt, query) : { state: endState };
    case 'expired':
      // On account hold a subscription is inactive, and comes back by itself when a payment goes through.
      return { state: endState, renewalDueAt: renews ? Math.min(expiresAt, asOf) : undefined };
  }
}

function renewalOf({ term, productId, renews, isCancelled, inGrace, hasBillingIssue, isTrial }: Level): Renewal {
  if (term === 'lifetime') return NEVER_RENEWS;
  return {
    willRenew: renews || isCancelled ? renews : null,
    hasBillingIssue: inGrace || (hasBillingIssue ?? null),
    isTrial: isTrial ?? null,
    // An entry without a product was given in Botsi's dashboard.
    isSubscription: productId !== null,
  };
}

/** `asOf` is when the call that gave the list began. */
export function readListedEntry(entry: Level, asOf: number, query: AccessQuery): Entitlement {
  const { id, term, store, productId, environment, tokenKey, purchasedAt, startsAt, isBehindSandbox } = entry;
  const expiresAt = term === 'lifetime' ? null : entry.expiresAt;
  return {
    evidence: 'level_list',
    levelId: id,
    facts: { store, productId, environment, tokenKey, purchasedAt, startsAt, expiresAt, isBehindSandbox },
    renewal: renewalOf(entry),
    asOf,
    mayRenewUnseen: entry.renews,
    ...judge(entry, asOf, query),
  };
}
