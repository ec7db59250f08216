// Botsi's documented answer says `paid` and names no level. These rules remember such answers, and turn them into
// levels with `botsi.products`. https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
import type { BotsiProduct, Settings } from '../../../contract/settings.ts';
import { DAY, SECOND } from '../../../lib/time.ts';
import type { Level } from '../level.ts';
import type { LevelStatus } from '../level-status.ts';
import type { AccessQuery } from '../query.ts';
import type { BotsiPurchase, Payment } from './state.ts';

const MOST_PERIODS = 5;
const MOST_COUNTED_TRANSACTIONS = 100;

type Plan = Extract<BotsiProduct, { days: number }>;

export interface BotsiStatus extends LevelStatus {
  /** Set while Botsi may know of a renewal that the snapshot lacks. */
  readonly ranOutAt?: number | undefined;
}

export function productOf({ botsi: { products } }: Settings, productId: string | null): BotsiProduct | undefined {
  return productId !== null && Object.hasOwn(products, productId) ? products[productId] : undefined;
}

export const isUnpaid = ({ lastPaidAt = 0, lastUnpaidAt = 0 }: Payment): boolean => lastUnpaidAt > lastPaidAt;

export interface PaidAnswer {
  readonly paid: boolean | undefined;
  readonly productId: string | null;
  readonly readAt: number;
  readonly receivedAt: number;
  /** When a caller submitted the purchase. Undefined for a recheck. */
  readonly submittedAt: number | undefined;
  /** A hash of Apple's transaction id. */
  readonly transaction: string | undefined;
  /** False for an Apple transaction that a later one has followed. */
  readonly isNewest: boolean;
  /** It is the token's first validation, and no restore. */
  readonly mayBeTrial: boolean;
}

function startPeriod(payment: Payment, { productId, transaction }: PaidAnswer, submittedAt: number): Payment {
  const running = isUnpaid(payment) ? [] : payment.periods;
  const last = running.find((period) => period.productId === productId);
  const firstFrom = transaction ? undefined : (last?.firstFrom ?? last?.from);
  const periods = [
    ...running.filter((period) => period !== last),
    { productId, from: Math.max(submittedAt, last?.from ?? 0), firstFrom },
  ];
  const counted = transaction ? [...payment.counted, transaction] : payment.counted;
  return { ...payment, periods: periods.slice(-MOST_PERIODS), counted: counted.slice(-MOST_COUNTED_TRANSACTIONS) };
}

/** For a transaction that turns out to be for another product. */
export function renameProduct(payment: Payment, from: string | null, productId: string | null): Payment {
  return {
    ...payment,
    periods: payment.periods.map((period) => (period.productId === from ? { ...period, productId } : period)),
  };
}

/** Applying the same answer twice changes nothing more. */
export function paymentAfter(before: Payment | undefined, answer: PaidAnswer): Payment {
  const payment = before ?? { periods: [], counted: [] };
  const { paid, readAt, receivedAt, submittedAt, transaction, isNewest } = answer;
  if (paid === undefined) return payment;

  if (!paid) {
    // Of two calls that overlapped, the one that says "paid" counts.
    if (!isNewest || readAt <= (payment.lastPaidAt ?? 0)) return payment;
    const trialFrom = answer.mayBeTrial ? submittedAt : payment.trialFrom;
    return { ...payment, trialFrom, lastUnpaidAt: Math.max(readAt, payment.lastUnpaidAt ?? 0) };
  }

  const isCounted = transaction !== undefined && payment.counted.includes(transaction);
  if (submittedAt !== undefined && !isCounted)
    return { ...startPeriod(payment, answer, submittedAt), lastPaidAt: receivedAt };
  return isNewest ? { ...payment, lastPaidAt: receivedAt } : payment;
}

/** What follows the end of a period or a trial. `lastChance` is one more period later. */
export function afterExpiry(
  { lastPaidAt = 0 }: Payment,
  expiresAt: number,
  lastChance: number,
  { now, settings: { access } }: AccessQuery,
): Pick<BotsiStatus, 'reason' | 'stale' | 'ranOutAt'> {
  const graceMs = access.renewalGraceSeconds * SECOND;
  // A `paid: true` must hold at least until Botsi may be called again.
  const paidUntil = lastPaidAt >= expiresAt ? lastPaidAt + Math.max(graceMs, access.freshSeconds * SECOND, 1) : 0;
  if (now < Math.max(expiresAt + graceMs, Math.min(paidUntil, lastChance)))
    return { reason: 'assumed_renewal', stale: false, ranOutAt: expiresAt };
  // Botsi has not said that it is over, so this "no" is never marked as current.
  return { reason: 'expired', stale: true, ranOutAt: now < lastChance ? expiresAt : undefined };
}

function statusOf(
  purchase: BotsiPurchase,
  id: string,
  productId: string | null,
  expiresAt: number | null,
): BotsiStatus {
  const { store, environment, tokenKey, asOf } = purchase;
  const term = expiresAt === null ? 'lifetime' : 'dated';
  const dates = { term, startsAt: null, expiresAt, inGrace: false, renews: false } satisfies Partial<Level>;
  const level = { id, store, productId, environment, tokenKey, ...dates };
  return { level, asOf, stale: false, reason: expiresAt === null ? 'lifetime' : 'unexpired' };
}

function ended(status: BotsiStatus, at: number, lastPaidAt = 0): BotsiStatus {
  const expiresAt = Math.min(status.level.expiresAt ?? at, at);
  return {
    ...status,
    reason: 'expired',
    level: { ...status.level, expiresAt },
    hasOutlivedExpiry: lastPaidAt > expiresAt,
  };
}

function periodStatuses(purchase: BotsiPurchase, payment: Payment, query: AccessQuery): BotsiStatus[] {
  return payment.periods.flatMap(({ productId, from }) => {
    const product = productOf(query.settings, productId);
    if (!product?.accessLevel) return [];
    const length = 'days' in product ? Math.round(product.days * DAY) : undefined;
    const status = statusOf(purchase, product.accessLevel, productId, length === undefined ? null : from + length);
    if (isUnpaid(payment)) return ended(status, payment.lastUnpaidAt ?? from, payment.lastPaidAt);
    if (length === undefined || query.now < from + length)
      return { ...status, hasSlidingExpiry: purchase.store === 'play_store' };
    // The subscription has changed to another product, so this one does not renew.
    if (productId !== purchase.productId) return ended(status, from + length);
    return { ...status, ...afterExpiry(payment, from + length, from + 2 * length, query) };
  });
}

/** The trial and, where no caller has submitted a payment after it, what rechecks have said since. */
function trialStatuses(purchase: BotsiPurchase, payment: Payment, plan: Plan, query: AccessQuery): BotsiStatus[] {
  const { trialFrom, lastPaidAt, lastUnpaidAt = 0, periods } = payment;
  const trialMs = Math.round((plan.trialDays ?? 0) * DAY);
  const trialEnd = trialFrom && trialMs ? trialFrom + trialMs : undefined;
  const expiresAt = trialEnd ?? purchase.submittedAt;
  const status = statusOf(purchase, plan.accessLevel, purchase.productId, expiresAt);
  if (trialEnd && query.now < trialEnd) return [status];
  if (periods.length > 0 || (!trialEnd && !lastPaidAt)) return [];
  if (isUnpaid(payment) && lastUnpaidAt >= expiresAt) return [ended(status, expiresAt, lastPaidAt)];
  // The first paid period begins when the trial ends, also for a user who was not given that trial.
  const lastChance = Math.max(trialEnd ?? purchase.submittedAt + trialMs, lastUnpaidAt) + plan.days * DAY;
  return [{ ...status, ...afterExpiry(payment, expiresAt, lastChance, query) }];
}

/** The levels that a purchase gives under today's `botsi.products`. */
export function paymentStatuses(purchase: BotsiPurchase, payment: Payment, query: AccessQuery): BotsiStatus[] {
  const statuses = periodStatuses(purchase, payment, query);
  const product = productOf(query.settings, purchase.productId);
  if (!product?.accessLevel) return statuses;
  if ('days' in product) return [...statuses, ...trialStatuses(purchase, payment, product, query)];
  const wasPaidLate = statuses.length === 0 && payment.lastPaidAt !== undefined && !isUnpaid(payment);
  return wasPaidLate ? [statusOf(purchase, product.accessLevel, purchase.productId, null)] : statuses;
}

/** Stands for the level that a purchase would give, had Botsi ever said that it is paid. */
export function unpaidStatuses(purchase: BotsiPurchase, { settings }: AccessQuery): BotsiStatus[] {
  const { payment, productId, submittedAt } = purchase;
  const levelId = productOf(settings, productId)?.accessLevel;
  return payment && levelId ? [ended(statusOf(purchase, levelId, productId, submittedAt), submittedAt)] : [];
}
