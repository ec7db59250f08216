// A purchase as a simulated store knows it, and the pure functions that make one and read its state. This is the
// store's own record, and has nothing to do with the gateway's record of a purchase.
import { DEFAULT_PRODUCT, kindOf, type Product, type ProductKind } from './products.ts';

const DAY_MS = 86_400_000;
/** The length of a subscription's period, and of a grace period, unless a test or a catalog sets another. */
export const MONTH_MS = 30 * DAY_MS;

/** One purchase, through all its renewals. Times are in epoch milliseconds. */
export interface Purchase {
  /** The store's id for the purchase. For Apple, it is the original transaction id. */
  readonly token: string;
  /** The product. Null if the purchase was made without naming one, until the first validation names it. */
  readonly productId: string | null;
  readonly kind: ProductKind;
  /**
   * The level that the purchase gives until it renews, in place of the one that its product's id implies. It comes from
   * the store's catalog, or from an older data folder (see botsi/older-data.ts).
   */
  readonly level?: string | undefined;
  /** The ids of the purchase's transactions: first the token, and then one for each renewal or upgrade. */
  readonly transactionIds: readonly string[];
  readonly firstPurchasedAt: number;
  /** When the current period began. */
  readonly purchasedAt: number;
  /** The end of the time that was paid for, or null if there is no end. A grace period comes after this time. */
  readonly expiresAt: number | null;
  readonly isTrial: boolean;
  /** When renewal was turned off. Access goes on until the expiry. */
  readonly cancelledAt: number | null;
  readonly paymentFailedAt: number | null;
  readonly graceEndsAt: number | null;
  readonly refundedAt: number | null;
  /** The ids of the provider's profiles that have this purchase. */
  readonly holders: readonly string[];
  /** Whether the provider has heard of the latest change. A test can make it lag behind the store. */
  readonly providerKnows: boolean;
  /** The store that sends the gateway a notification of each change, if one does. */
  readonly notifies?: 'app_store' | 'play_store' | false;
}

/** What is known of a purchase when it is made. `newPurchase` fills in the rest. */
export interface Sale {
  readonly token: string;
  readonly productId?: string | undefined;
  readonly isOneTime?: boolean;
  readonly isTrial?: boolean;
  readonly expiresAt?: number | undefined;
}

function newPeriod(expiresAt: number | null, now: number) {
  const untroubled = { cancelledAt: null, paymentFailedAt: null, graceEndsAt: null, refundedAt: null };
  return { ...untroubled, purchasedAt: now, expiresAt, isTrial: false };
}

/** The length of one period, or of the trial. `product` is undefined if the store's catalog lacks it. */
export function periodMsOf(product: Product | undefined, isTrial = false): number {
  const days = isTrial ? product?.trialDays : product?.days;
  return days === undefined ? MONTH_MS : Math.round(days * DAY_MS);
}

/**
 * Makes a purchase that was bought at `now`, and that the provider has not heard of yet. `product` is its entry in the
 * store's catalog, if it has one.
 */
export function newPurchase(
  { token, productId, isOneTime = false, isTrial = false, expiresAt }: Sale,
  now: number,
  product?: Product,
): Purchase {
  const kind = product?.kind ?? kindOf(productId ?? DEFAULT_PRODUCT, isOneTime);
  return {
    ...newPeriod(kind === 'subscription' ? (expiresAt ?? now + periodMsOf(product, isTrial)) : null, now),
    // A single payment for a product with a period is a pass, which runs out and does not renew.
    cancelledAt: isOneTime && kind === 'subscription' ? now : null,
    level: product?.level,
    token,
    productId: productId ?? null,
    kind,
    transactionIds: [token],
    firstPurchasedAt: now,
    isTrial: isTrial && kind === 'subscription',
    holders: [],
    providerKnows: false,
  };
}

/** The subscription after a new payment, which ends any trial, cancellation or billing trouble. */
export function renewed(purchase: Purchase, transactionId: string, now: number, expiresAt = now + MONTH_MS): Purchase {
  const { level: _, ...rest } = purchase;
  return { ...rest, ...newPeriod(expiresAt, now), transactionIds: [...purchase.transactionIds, transactionId] };
}

export const latestTransactionOf = ({ token, transactionIds }: Purchase): string => transactionIds.at(-1) ?? token;

export const willRenew = ({ kind, cancelledAt }: Purchase): boolean => kind === 'subscription' && cancelledAt === null;

/**
 * When the store will take the next payment by itself, or infinity if it will not. After a payment has failed, the
 * store does not try again until a test sends the store event `renew`.
 */
export const renewalTimeOf = (purchase: Purchase): number =>
  (willRenew(purchase) && purchase.paymentFailedAt === null && purchase.expiresAt) || Number.POSITIVE_INFINITY;

/** When the purchase stops giving access, counting any grace period. Infinity if it never does. */
export const accessEndOf = ({ graceEndsAt, expiresAt }: Purchase): number =>
  graceEndsAt ?? expiresAt ?? Number.POSITIVE_INFINITY;

export type PurchaseState = 'trial' | 'active' | 'grace_period' | 'account_hold' | 'expired' | 'refunded';

export function stateOf(purchase: Purchase, now: number): PurchaseState {
  if (purchase.refundedAt !== null) return 'refunded';
  if (accessEndOf(purchase) <= now)
    return purchase.paymentFailedAt !== null && willRenew(purchase) ? 'account_hold' : 'expired';
  if (purchase.graceEndsAt !== null) return 'grace_period';
  return purchase.isTrial ? 'trial' : 'active';
}

/** What the routes under `/_local/` show of a purchase. */
export function summaryOf(purchase: Purchase, now: number) {
  const end = accessEndOf(purchase);
  return {
    token: purchase.token,
    transaction_id: latestTransactionOf(purchase),
    product_id: purchase.productId,
    state: stateOf(purchase, now),
    expires_at: Number.isFinite(end) ? new Date(end).toISOString() : null,
    will_renew: willRenew(purchase),
    provider_knows: purchase.providerKnows,
  };
}

export type PurchaseSummary = ReturnType<typeof summaryOf>;
