// Picks the one entitlement that counts for a purchase and a level, from what the three kinds of evidence say.
// `pickEntitlement`, at the end of this file, is the table of precedence in docs/app-store.md, with the same numbers.
//
// Example: Apple has signed that Ada's `monthly` runs until 1 April, and Botsi's list says 31 March. Row 8 picks Apple's
// date. If Apple then signs a refund, row 5 picks that, although Botsi's list still shows the level as active.

import { MINUTE } from '../../../lib/time.ts';
import { isLaterId } from '../app-store/data.ts';
import { wasSeenPaid } from '../app-store/proof.ts';
import type { AccessQuery } from '../query.ts';
import { betterOf, type Entitlement, endedAt, hasEnded, isPaidUp, isRunning, withExpiry } from './entitlement.ts';
import type { AppleEvidence } from './evidence/apple.ts';
import { awaitingListedRenewal } from './evidence/level-list.ts';
import { awaitingPaidRenewal } from './evidence/paid.ts';
import { isUnpaid } from './payment.ts';
import { periodMsOf } from './products.ts';
import type { BotsiPurchase, Payment } from './state.ts';

/** A list whose call began this soon after a transfer may have overlapped it, and so still show the level. */
const LONGEST_CALL_MS = MINUTE;

/** All that is known about one level of one purchase. */
export interface Evidence {
  readonly purchase: BotsiPurchase;
  readonly levelId: string | undefined;
  /** Apple's data is about the purchase as a whole, so its entitlement can be to another level. */
  readonly apple: AppleEvidence | undefined;
  /** From Botsi's list of levels. */
  readonly listed: Entitlement | undefined;
  /** From Botsi's bare `paid`. */
  readonly paid: Entitlement | undefined;
}

/** When the purchase went to another user, unless a list that Botsi gave later still shows it as this user's. */
function transferTimeOf({ transferredAt, payment }: BotsiPurchase, { asOf }: Entitlement): number | undefined {
  if (transferredAt === undefined) return undefined;
  return !payment && asOf > transferredAt + LONGEST_CALL_MS ? undefined : transferredAt;
}

function asTransferred(entitlement: Entitlement, time: number): Entitlement {
  const wasOver = hasEnded(entitlement) || entitlement.state === 'presumed_expired';
  const { evidence, levelId, facts, asOf } = wasOver ? entitlement : withExpiry(entitlement, time);
  return { evidence, levelId, facts, asOf, state: 'transferred' };
}

/**
 * Whether Botsi has judged an unsigned transaction that is later than any in Apple's data. Apple's data is then out of
 * date, as when a customer subscribes again after a refund and Apple's notification is lost.
 */
export function hasLaterUnsignedTransaction(purchase: BotsiPurchase, { settings }: AccessQuery): boolean {
  const { request, payment, apple } = purchase;
  const [id = '', originalId] = request?.tokens ?? [];
  if (!apple || settings.appStore?.requireSigned || id === originalId) return false;

  const isJudged = wasSeenPaid(purchase, id) || isUnpaid(payment);
  return isJudged && apple.data.transactions.every((each) => isLaterId(id, each.id) ?? id !== each.id);
}

/** Whether an entry in Botsi's list is about Apple's current transaction, and not about the period before it. */
const isAboutCurrentPeriod = ({ expiresAt }: Entitlement['facts'], { previousPeriodEnd }: AppleEvidence): boolean =>
  expiresAt === null || expiresAt > previousPeriodEnd;

/**
 * When Botsi last said that Apple's current transaction is refunded or unpaid, if it has since Apple signed it.
 *
 * `paid: false` counts only for a transaction that is known to have been paid for, because Botsi gives that answer for
 * a free trial too. It must also be the answer about this transaction. The exception is one that no notification has
 * reported, as when only another user has submitted it. Nothing else could ever show its refund.
 */
function refundReportedAt({ purchase, listed }: Evidence, apple: AppleEvidence): number | undefined {
  const { transaction } = apple;
  const { payment, request } = purchase;

  const wasPaid = transaction.wasPaid || wasSeenPaid(purchase, transaction.id);
  const isAnswerAboutIt = request?.tokens[0] === transaction.id || !transaction.wasNotified;
  const unpaidAt = wasPaid && isAnswerAboutIt && isUnpaid(payment) ? payment?.lastUnpaidAt : undefined;

  // Botsi's list has one entry for each level and so forgets a refund, which is why the purchase keeps the latest.
  const inList = listed?.state === 'refunded' ? { level: listed.facts, asOf: listed.asOf } : undefined;
  const listedAt = [inList, purchase.apple?.reportedRefund].map((refund) => {
    const isOfProduct = (refund?.level.productId ?? transaction.productId) === transaction.productId;
    return refund && isOfProduct && isAboutCurrentPeriod(refund.level, apple) ? refund.asOf : undefined;
  });

  return [unpaidAt, ...listedAt].find((time) => time !== undefined && time >= transaction.signedAt);
}

/** Apple's entitlement as Botsi's refund leaves it. After the expiry, Botsi calls it unpaid whatever has ended it. */
function asRefundedAtBotsi(signed: Entitlement, time: number): Entitlement {
  const isCutShort = time < (signed.facts.expiresAt ?? Number.POSITIVE_INFINITY);
  return endedAt(signed, isCutShort ? 'refunded' : 'expired', time);
}

/** Whether Botsi's list shows the level lasting longer than Apple's data does. */
const outlasts = (listed: Entitlement, signed: Entitlement): boolean =>
  listed.facts.expiresAt === null || listed.facts.expiresAt > (signed.facts.expiresAt ?? Number.POSITIVE_INFINITY);

/** Botsi's list decides about Apple's overdue renewal. If it shows nothing newer, a renewal is awaited from Apple's expiry. */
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
  const signed = { ...apple.entitlement, levelId };

  // 3. Botsi has judged a later transaction, so Botsi's answers count. They do not cut Apple's running period short,
  //    unless they say that the purchase is unpaid.
  if (hasLaterUnsignedTransaction(purchase, query)) {
    const goesOn = isMappedLevel && isPaidUp(signed) && !isUnpaid(purchase.payment);
    const ofLaterProduct = paid?.facts.productId === purchase.productId ? paid : undefined;
    return betterOf(goesOn ? signed : undefined, listed, ofLaterProduct);
  }

  // 4. `botsi.products` does not map Apple's product to this level, so only Botsi's list can give it. Apple's data can
  //    still end it, by the rows below.
  if (!isMappedLevel && (!listed || isRunning(signed))) return listed;

  // 5. Apple has refunded it, whatever Botsi says.
  if (signed.state === 'refunded') return signed;

  // 6. Apple has signed that it has ended, or is in a grace period. Only a later expiry in Botsi's list, which shows a
  //    payment that Apple's data lacks, overrules an end.
  if (hasEnded(signed)) return listed && outlasts(listed, signed) ? betterOf(listed, signed) : signed;
  if (signed.state === 'grace_period') return signed;

  // 7. Botsi has said that it is refunded or unpaid, and its list has not shown it as running since.
  const refundedAt = refundReportedAt(evidence, apple);
  if (refundedAt !== undefined)
    return betterOf(listed && listed.asOf > refundedAt ? listed : undefined, asRefundedAtBotsi(signed, refundedAt));

  // 8. Apple's period is running.
  if (isPaidUp(signed)) return signed;

  // 9. Apple's period is over and Apple has said nothing since, so Botsi's answers decide whether it has renewed.
  return betterOf(
    listed && overdueByList(listed, apple, query),
    isMappedLevel ? purchase.payment && overdueByPayment(purchase.payment, signed, query) : undefined,
  );
}
