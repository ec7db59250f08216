// Picks the one entitlement that counts for a purchase and a level, from what the three kinds of evidence say.
// `pickEntitlement`, at the end of this file, is the table of precedence in docs/app-store.md, with the same numbers.
//
// Example: Apple has signed that Ada's `monthly` runs until 1 April, and Botsi's list says 31 March. Row 9 picks
// Apple's date. If Apple then signs a refund, row 4 picks that, although Botsi's list still shows the level as active.

import { firstSubmissionOf, wasSeenPaid } from '../app-store/proof.ts';
import { isLaterThanAll, lifetimeRevokedSince } from '../app-store/transactions.ts';
import { TRANSFER_OVERLAP_MS } from '../provider-delays.ts';
import type { AccessQuery } from '../query.ts';
import { filledFrom, type Renewal } from '../renewal.ts';
import {
  betterOf,
  type Entitlement,
  endedAt,
  hasEnded,
  isPaidUp,
  isRevoked,
  isRunning,
  withExpiry,
} from './entitlement.ts';
import { type AppleEvidence, isAboutCurrentPeriod } from './evidence/apple.ts';
import type { Evidence } from './evidence/evidence.ts';
import { awaitingListedRenewal } from './evidence/level-list.ts';
import { awaitingPaidRenewal } from './evidence/paid.ts';
import { isUnpaid } from './payment.ts';
import { periodMsOf } from './products.ts';
import { reportedRefundOf } from './reported-refund.ts';
import type { BotsiPurchase, Payment } from './state.ts';

/** When the purchase went to another user, unless a list that Botsi gave later still shows it as this user's. */
function transferTimeOf({ transferredAt, payment }: BotsiPurchase, { asOf }: Entitlement): number | undefined {
  if (transferredAt === undefined) return undefined;
  return !payment && asOf > transferredAt + TRANSFER_OVERLAP_MS ? undefined : transferredAt;
}

function asTransferred(entitlement: Entitlement, time: number): Entitlement {
  const wasOver = hasEnded(entitlement) || entitlement.state === 'presumed_expired';
  const { evidence, levelId, facts, renewal, asOf } = wasOver ? entitlement : withExpiry(entitlement, time);
  return { evidence, levelId, facts, asOf, state: 'transferred', renewal: { ...renewal, willRenew: false } };
}

/**
 * Whether Botsi has judged an unsigned transaction that is later than any in Apple's data. Apple's data is then out of
 * date, as when a customer subscribes again after a refund and Apple's notification is lost.
 *
 * A restore can have a higher id too. So if Apple has revoked a lifetime purchase, a transaction that was first
 * submitted before that revocation does not count as later.
 */
export function hasLaterUnsignedTransaction(purchase: BotsiPurchase, { settings }: AccessQuery): boolean {
  const { request, payment, apple } = purchase;
  const [id = '', originalId] = request?.tokens ?? [];
  if (!apple || settings.appStore?.requireSigned || id === originalId) return false;

  const isJudged = wasSeenPaid(purchase, id) || isUnpaid(payment);
  return isJudged && isLaterThanAll(id, apple.data) && !lifetimeRevokedSince(firstSubmissionOf(purchase), apple.data);
}

/**
 * Whether an entry in Botsi's list is for a period that a change of product has replaced. A later expiry is a new
 * period.
 */
const isReplaced = ({ facts }: Entitlement, { replaced }: AppleEvidence): boolean =>
  replaced.some(
    ({ productId, expiresAt }) => productId === facts.productId && (facts.expiresAt ?? Infinity) <= (expiresAt ?? 0),
  );

/**
 * A replaced entry ends when the new product began, or when Apple signed the upgrade if the new product is not known.
 */
const asReplaced = (listed: Entitlement, { transaction }: AppleEvidence): Entitlement => ({
  ...endedAt(listed, 'replaced', transaction.isUpgraded ? transaction.signedAt : transaction.purchasedAt),
  renewal: { ...listed.renewal, willRenew: false },
  mayRenewUnseen: false,
});

/** Apple's entitlement as Botsi's refund leaves it. After the expiry, Botsi calls it unpaid whatever has ended it. */
function asRefundedAtBotsi(signed: Entitlement, time: number): Entitlement {
  const isCutShort = time < (signed.facts.expiresAt ?? Number.POSITIVE_INFINITY);
  return endedAt(signed, isCutShort ? 'refunded' : 'expired', time);
}

/** Whether Botsi's list shows the level lasting longer than Apple's data does. */
const outlasts = (listed: Entitlement, signed: Entitlement): boolean =>
  listed.facts.expiresAt === null || listed.facts.expiresAt > (signed.facts.expiresAt ?? Number.POSITIVE_INFINITY);

/**
 * Botsi's list decides about Apple's overdue renewal. If it shows nothing newer, a renewal is awaited from Apple's
 * expiry.
 */
function overdueByList(listed: Entitlement, apple: AppleEvidence, query: AccessQuery): Entitlement {
  const expiresAt = apple.entitlement.facts.expiresAt ?? 0;
  const hasLaterExpiry = (listed.facts.expiresAt ?? Number.POSITIVE_INFINITY) >= expiresAt;
  const saysHowItEnded = hasEnded(listed) || listed.state === 'grace_period';
  if (isAboutCurrentPeriod(listed.facts, apple) && (hasLaterExpiry || saysHowItEnded)) return listed;

  return { ...withExpiry(listed, expiresAt), mayRenewUnseen: true, ...awaitingListedRenewal(expiresAt, query) };
}

/** Botsi's bare `paid` decides about Apple's overdue renewal, by its usual rules but counted from Apple's expiry. */
function overdueByPayment(payment: Payment, signed: Entitlement, query: AccessQuery): Entitlement {
  const { productId } = signed.facts;
  const expiresAt = signed.facts.expiresAt ?? 0;
  if (isUnpaid(payment) && (payment.lastUnpaidAt ?? 0) >= expiresAt) return { ...signed, state: 'expired' };

  const lastChance = expiresAt + (periodMsOf(query.settings, productId) ?? 0);
  return { ...signed, ...awaitingPaidRenewal(payment, expiresAt, lastChance, query) };
}

/**
 * What Apple has said about the renewal. Until a notification has come, Botsi's list may say more about the same
 * period.
 */
function renewalFrom(apple: AppleEvidence, listed: Entitlement | undefined): Renewal {
  const { renewal, facts } = apple.entitlement;
  const isAboutSame = listed?.facts.productId === facts.productId && isAboutCurrentPeriod(listed.facts, apple);
  return isAboutSame ? filledFrom(renewal, listed.renewal) : renewal;
}

/** The first row that fits decides. Undefined means that the purchase gives no entry for the level. */
export function pickEntitlement(evidence: Evidence, query: AccessQuery): Entitlement | undefined {
  const { purchase, levelId, apple, listed, paid } = evidence;
  const fromBotsi = betterOf(listed, paid);

  // 1. Botsi has transferred the purchase to another user.
  const transferredAt = fromBotsi && transferTimeOf(purchase, fromBotsi);
  if (fromBotsi && transferredAt !== undefined) return asTransferred(fromBotsi, transferredAt);

  // 2. Apple has signed nothing that counts for this user, so the better of Botsi's two answers counts.
  if (!apple) return fromBotsi;

  const isMappedLevel = apple.entitlement.levelId === levelId;
  const signed = { ...apple.entitlement, levelId, renewal: renewalFrom(apple, listed) };

  // 3. Botsi has judged a later transaction, so Botsi's answers count. They do not cut Apple's running period short,
  //    unless they say that the purchase is unpaid.
  if (hasLaterUnsignedTransaction(purchase, query)) {
    const goesOn = isMappedLevel && isPaidUp(signed) && !isUnpaid(purchase.payment);
    const ofLaterProduct = paid?.facts.productId === purchase.productId ? paid : undefined;
    return betterOf(goesOn ? signed : undefined, listed, ofLaterProduct);
  }

  // From here on, Apple's data takes the place of the estimates from Botsi's bare `paid`.
  if (!isMappedLevel && !listed) return undefined;

  // 4. Apple has refunded or revoked it, whatever Botsi says.
  if (isRevoked(signed)) return signed;

  // 5. Botsi's list still shows a product that the customer has since changed, and the new one does not give this
  //    level.
  const givesThisLevel = isMappedLevel && !hasEnded(signed);
  if (listed && isReplaced(listed, apple) && !givesThisLevel) return asReplaced(listed, apple);

  // 6. Apple has signed that it has ended. Only a later expiry in Botsi's list, which shows a payment that Apple's data
  //    lacks, overrules that.
  if (hasEnded(signed)) return listed && outlasts(listed, signed) ? betterOf(listed, signed) : signed;

  // 7. `botsi.products` does not map Apple's product to this level, so only Botsi's list can give it.
  if (!isMappedLevel && isRunning(signed)) return listed;

  // 8. Botsi has said that it is refunded or unpaid, and its list has not shown it as running since. In a grace period
  //    that Apple has signed, being unpaid is no news.
  const refund = reportedRefundOf(evidence, apple, query);
  if (refund.outcome === 'believed' && signed.state !== 'grace_period')
    return betterOf(listed && listed.asOf > refund.at ? listed : undefined, asRefundedAtBotsi(signed, refund.at));

  // 9. Apple's period, trial or grace period is running.
  if (isPaidUp(signed) && refund.outcome === 'disputed') return { ...signed, disputedUntil: refund.until };
  if (isRunning(signed)) return signed;

  // 10. Apple's period is over and Apple has said nothing since, so Botsi's answers decide whether it has renewed.
  return betterOf(
    listed && overdueByList(listed, apple, query),
    isMappedLevel ? purchase.payment && overdueByPayment(purchase.payment, signed, query) : undefined,
  );
}
