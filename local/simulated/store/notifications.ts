// Posts to the local gateway the notification that Apple or Google would send when something has happened to a purchase
// at the simulated store.
// https://developer.apple.com/documentation/appstoreservernotifications/notificationtype
// https://developer.android.com/google/play/billing/rtdn-reference
import { randomUUID } from 'node:crypto';
import { type Chain, signWith } from '../app-store/chain.ts';
import { DEFAULT_PRODUCT } from './products.ts';
import { latestTransactionOf, type Purchase, type PurchaseState, stateOf, willRenew } from './purchase.ts';

export interface NotificationTarget {
  readonly gatewayUrl: string;
  /** The key that Google's notifications carry in their URL. Apple's are signed instead. */
  readonly webhookKey: string;
  readonly app: { readonly bundleId: string; readonly appAppleId: number };
  /** The certificates that sign in place of Apple's, and that the local gateway trusts. */
  readonly chain: Chain;
}

/** The result of posting a notification. */
export interface Notified {
  /** The status of the gateway's answer. */
  readonly notification_status: number;
  /** For Apple only: the signed transaction, as StoreKit (Apple's library on the device) would give it to the app. */
  readonly signed_transaction?: string;
}

/** What a notification reports. It is worked out from the purchase's current state. */
type Kind = PurchaseState | 'renewed' | 'cancelled';

/** For each kind: Apple's `notificationType`, Apple's subscription `status`, and Google's `notificationType`. */
const KINDS: Record<Kind, { apple: string; status: number; google: number }> = {
  trial: { apple: 'SUBSCRIBED', status: 1, google: 4 },
  active: { apple: 'SUBSCRIBED', status: 1, google: 4 },
  renewed: { apple: 'DID_RENEW', status: 1, google: 2 },
  cancelled: { apple: 'DID_CHANGE_RENEWAL_STATUS', status: 1, google: 3 },
  grace_period: { apple: 'DID_FAIL_TO_RENEW', status: 4, google: 6 },
  account_hold: { apple: 'DID_FAIL_TO_RENEW', status: 3, google: 5 },
  expired: { apple: 'EXPIRED', status: 2, google: 13 },
  refunded: { apple: 'REFUND', status: 5, google: 12 },
};

const APPLE_TYPES = {
  subscription: 'Auto-Renewable Subscription',
  lifetime: 'Non-Consumable',
  consumable: 'Consumable',
};

function kindOf(purchase: Purchase, now: number): Kind {
  const state = stateOf(purchase, now);
  if (state !== 'active' || purchase.kind !== 'subscription') return state;
  if (!willRenew(purchase)) return 'cancelled';
  return purchase.transactionIds.length > 1 ? 'renewed' : state;
}

async function post(url: string, body: object): Promise<number> {
  const headers = { 'Content-Type': 'application/json' };
  return (await fetch(url, { method: 'POST', headers, body: JSON.stringify(body) })).status;
}

async function notifyAsApple(purchase: Purchase, { gatewayUrl, app, chain }: NotificationTarget, now: number) {
  const isSubscription = purchase.kind === 'subscription';
  const { apple, status } = KINDS[kindOf(purchase, now)];
  const common = {
    originalTransactionId: purchase.token,
    productId: purchase.productId ?? DEFAULT_PRODUCT,
    environment: 'Production',
    signedDate: now,
  };
  const signedTransactionInfo = signWith(chain, {
    ...common,
    transactionId: latestTransactionOf(purchase),
    bundleId: app.bundleId,
    type: APPLE_TYPES[purchase.kind],
    purchaseDate: purchase.purchasedAt,
    expiresDate: isSubscription ? purchase.expiresAt : undefined,
    revocationDate: purchase.refundedAt ?? undefined,
    ...(purchase.isTrial ? { price: 0, offerDiscountType: 'FREE_TRIAL' } : { price: 9990 }),
  });
  const signedRenewalInfo = signWith(chain, {
    ...common,
    autoRenewStatus: Number(willRenew(purchase)),
    isInBillingRetryPeriod: purchase.paymentFailedAt !== null && willRenew(purchase),
    gracePeriodExpiresDate: purchase.graceEndsAt ?? undefined,
  });
  const signedPayload = signWith(chain, {
    notificationType: isSubscription || apple === 'REFUND' ? apple : 'ONE_TIME_CHARGE',
    notificationUUID: randomUUID(),
    version: '2.0',
    signedDate: now,
    data: {
      bundleId: app.bundleId,
      appAppleId: app.appAppleId,
      environment: 'Production',
      signedTransactionInfo,
      ...(isSubscription && { status, signedRenewalInfo }),
    },
  });
  const notification_status = await post(`${gatewayUrl}/v1/webhooks/app-store`, { signedPayload });
  return { notification_status, signed_transaction: signedTransactionInfo };
}

/**
 * The part of Google's notification that depends on the purchase. For a one-time purchase, `notificationType` 1 means
 * bought, `productType` 2 means a one-time product, and `refundType` 1 means a full refund.
 */
function googleDetails(purchase: Purchase, now: number): object {
  const purchaseToken = purchase.token;
  if (purchase.kind === 'subscription')
    return { subscriptionNotification: { purchaseToken, notificationType: KINDS[kindOf(purchase, now)].google } };
  return purchase.refundedAt === null
    ? { oneTimeProductNotification: { purchaseToken, notificationType: 1, sku: purchase.productId } }
    : { voidedPurchaseNotification: { purchaseToken, productType: 2, refundType: 1 } };
}

async function notifyAsGoogle(purchase: Purchase, { gatewayUrl, webhookKey, app }: NotificationTarget, now: number) {
  const notification = {
    version: '1.0',
    packageName: app.bundleId,
    eventTimeMillis: String(now),
    ...googleDetails(purchase, now),
  };
  // Google delivers a notification through Pub/Sub, which wraps it in a message, in Base64.
  const message = { data: Buffer.from(JSON.stringify(notification)).toString('base64'), messageId: randomUUID() };
  const url = `${gatewayUrl}/v1/webhooks/play-store?key=${encodeURIComponent(webhookKey)}`;
  return { notification_status: await post(url, { message, subscription: 'projects/local/subscriptions/gateway' }) };
}

/**
 * Posts one notification of the purchase's current state, with no retry. Does nothing, and gives undefined, unless a
 * test has turned notifications on for this purchase with `notify_gateway`.
 */
export async function notifyGateway(
  purchase: Purchase,
  target: NotificationTarget,
  now: number,
): Promise<Notified | undefined> {
  if (!purchase.notifies) return undefined;
  return (purchase.notifies === 'app_store' ? notifyAsApple : notifyAsGoogle)(purchase, target, now);
}
