// Reads Botsi's bare `paid` answers about a purchase into entitlements. Such an answer has no level and no dates, so
// the level comes from `botsi.products`, and the dates are estimated from when the purchase was submitted. These rules
// are a fallback for when there is no better evidence. `../payment.ts` stores the answers that they read.
//
// Example, for a product of 30 days: Ada's purchase is submitted on 1 March, and Botsi says that it is paid. It is
// `active` until 31 March, and then `renewal_overdue` for a day. While rechecks say paid, that stretches until 30 April
// at most, and it is then `presumed_expired`. If one says that it is not paid, it is `expired` at once.

import type { BotsiProduct } from '../../../../contract/settings.ts';
import { DAY, SECOND } from '../../../../lib/time.ts';
import { firstSubmissionOf, isUnproven } from '../../app-store/proof.ts';
import { LONGEST_GAP_MS } from '../../backing-off.ts';
import type { AccessQuery } from '../../query.ts';
import { NEVER_RENEWS, RENEWAL_NOT_STATED } from '../../renewal.ts';
import { type Entitlement, endedAt } from '../entitlement.ts';
import { isUnpaid } from '../payment.ts';
import { periodMsOf, productOf } from '../products.ts';
import type { BotsiPurchase, Payment } from '../state.ts';

/**
 * Judges a period or a trial that has run out, by whether Botsi has called the purchase paid since. `lastChance` is
 * when the next period would end. No renewal is assumed beyond that, in case Botsi goes on saying paid after a lapse.
 */
export function awaitingPaidRenewal(
  { lastPaidAt = 0 }: Payment,
  expiresAt: number,
  lastChance: number,
  { now, settings: { access } }: AccessQuery,
): Pick<Entitlement, 'state' | 'renewalDueAt' | 'longestSyncGapMs'> {
  const graceMs = access.renewalGraceSeconds * SECOND;
  // A `paid: true` must hold at least until Botsi may be called again, or access would have gaps between rechecks.
  const paidUntil = lastPaidAt >= expiresAt ? lastPaidAt + Math.max(graceMs, access.freshSeconds * SECOND, 1) : 0;

  const isAssumed = now < Math.max(expiresAt + graceMs, Math.min(paidUntil, lastChance));
  // Once Botsi has called it paid after the expiry, the answer is not expected to change, and a sync a day is enough.
  const longestSyncGapMs = paidUntil > 0 ? DAY : LONGEST_GAP_MS;
  if (isAssumed) return { state: 'renewal_overdue', renewalDueAt: expiresAt, longestSyncGapMs };
  return { state: 'presumed_expired', renewalDueAt: now < lastChance ? expiresAt : undefined };
}

/** An active entitlement to what `botsi.products` says that the product gives. An `expiresAt` of null is for life. */
function activeUntil(
  expiresAt: number | null,
  productId: string | null,
  { store, environment, tokenKey, asOf }: BotsiPurchase,
  { settings }: AccessQuery,
): Entitlement {
  return {
    evidence: 'paid',
    state: 'active',
    levelId: productOf(settings, productId)?.accessLevel ?? undefined,
    facts: { store, productId, environment, tokenKey, startsAt: null, expiresAt },
    renewal: expiresAt === null ? NEVER_RENEWS : RENEWAL_NOT_STATED,
    asOf,
  };
}

function expiredAt(time: number, active: Entitlement, { lastPaidAt = 0 }: Partial<Payment> = {}): Entitlement {
  const expired = endedAt(active, 'expired', time);
  return { ...expired, hasOutlivedExpiry: lastPaidAt > (expired.facts.expiresAt ?? time) };
}

/** Reads one period, which began when a submission of this product was answered `paid: true`. */
function readPeriod(
  { productId, from }: Payment['periods'][number],
  purchase: BotsiPurchase,
  payment: Payment,
  query: AccessQuery,
): Entitlement {
  const length = periodMsOf(query.settings, productId);
  const period = activeUntil(length === undefined ? null : from + length, productId, purchase, query);
  // A Google token stays the same through renewals, so each submission of it starts the period again, payment or not.
  const hasSlidingExpiry = purchase.store === 'play_store';
  const purchasedAt = hasSlidingExpiry ? firstSubmissionOf(purchase) : from;
  const active = { ...period, facts: { ...period.facts, purchasedAt } };

  if (isUnpaid(payment)) return expiredAt(payment.lastUnpaidAt ?? from, active, payment);
  if (length === undefined || query.now < from + length) return { ...active, hasSlidingExpiry };
  // The subscription has since changed to another product, so this one does not renew.
  if (productId !== purchase.productId) return expiredAt(from + length, active);
  return { ...active, ...awaitingPaidRenewal(payment, from + length, from + 2 * length, query) };
}

/**
 * Reads the time before any submission was answered `paid: true`. Botsi is assumed to answer a free trial with
 * `paid: false`, so a first validation with that answer gives the product's `trialDays`. After that, rechecks decide.
 */
function readTrial(
  { days, trialDays = 0 }: Extract<BotsiProduct, { days: number }>,
  purchase: BotsiPurchase,
  payment: Payment,
  query: AccessQuery,
): Entitlement | undefined {
  const { trialFrom, lastPaidAt, lastUnpaidAt = 0, periods } = payment;
  const trialMs = Math.round(trialDays * DAY);
  const trialEnd = trialFrom && trialMs ? trialFrom + trialMs : undefined;
  const expiresAt = trialEnd ?? purchase.submittedAt;
  const active = activeUntil(expiresAt, purchase.productId, purchase, query);

  if (trialEnd && query.now < trialEnd) return { ...active, state: 'trial' };
  if (periods.length > 0 || (!trialEnd && !lastPaidAt)) return undefined;
  if (isUnpaid(payment) && lastUnpaidAt >= expiresAt) return expiredAt(expiresAt, active, payment);

  // The first paid period begins when the trial ends, also for a user who was not given that trial.
  const lastChance = Math.max(trialEnd ?? purchase.submittedAt + trialMs, lastUnpaidAt) + days * DAY;
  return { ...active, ...awaitingPaidRenewal(payment, expiresAt, lastChance, query) };
}

/** One entitlement for each mapped product that the purchase has been paid for, and one for its trial. */
export function readPaidEvidence(purchase: BotsiPurchase, query: AccessQuery): Entitlement[] {
  const { payment, productId } = purchase;
  if (!payment || isUnproven(purchase, query.settings)) return [];

  const ofPeriods = payment.periods
    .map((period) => readPeriod(period, purchase, payment, query))
    .filter(({ levelId }) => levelId !== undefined);
  const product = productOf(query.settings, productId);
  if (!product?.accessLevel) return ofPeriods;
  if ('days' in product) return [...ofPeriods, readTrial(product, purchase, payment, query) ?? []].flat();

  // Only a submission starts a period, so a lifetime product that a recheck was the first to show as paid has none.
  const wasPaidLate = ofPeriods.length === 0 && payment.lastPaidAt !== undefined && !isUnpaid(payment);
  return wasPaidLate ? [activeUntil(null, productId, purchase, query)] : ofPeriods;
}

/** The entitlement of a purchase that Botsi has never called paid. It gives nothing, and only names the level. */
export const neverPaid = (purchase: BotsiPurchase, query: AccessQuery): Entitlement => ({
  ...activeUntil(purchase.submittedAt, purchase.productId, purchase, query),
  state: 'expired',
});
