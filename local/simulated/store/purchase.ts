import { DEFAULT_PRODUCT, kindOf, type ProductKind } from './products.ts';

export const MONTH_MS = 30 * 86_400_000;

/** One purchase as the store knows it, through all its renewals. Times are in epoch milliseconds. */
export interface Purchase {
  /** For Apple, the original transaction id. */
  readonly token: string;
  /** Null if it was bought without naming a product and has not been validated yet. */
  readonly productId: string | null;
  readonly kind: ProductKind;
  /** Set only on a purchase from an older data folder, whose level did not follow from its product's id. */
  readonly level?: string;
  /** The token, then one id for each renewal or upgrade. */
  readonly transactionIds: readonly string[];
  readonly firstPurchasedAt: number;
  readonly purchasedAt: number;
  /** The end of the time that was paid for, or null if it has none. A grace period lies beyond it. */
  readonly expiresAt: number | null;
  readonly isTrial: boolean;
  readonly cancelledAt: number | null;
  readonly paymentFailedAt: number | null;
  readonly graceEndsAt: number | null;
  readonly refundedAt: number | null;
  /** The ids of the provider's profiles that hold it. */
  readonly holders: readonly string[];
  /** False while the provider has not heard of the latest change. */
  readonly providerKnows: boolean;
  /** The store that sends the gateway a notification of each change, if one does. */
  readonly notifies?: 'app_store' | 'play_store' | false;
}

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

export function newPurchase(
  { token, productId, isOneTime = false, isTrial = false, expiresAt }: Sale,
  now: number,
): Purchase {
  const kind = kindOf(productId ?? DEFAULT_PRODUCT, isOneTime);
  return {
    ...newPeriod(kind === 'subscription' ? (expiresAt ?? now + MONTH_MS) : null, now),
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

/** When the store will take the next payment by itself. After a payment has failed, it waits for the event `renew`. */
export const renewalTimeOf = (purchase: Purchase): number =>
  (willRenew(purchase) && purchase.paymentFailedAt === null && purchase.expiresAt) || Number.POSITIVE_INFINITY;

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
