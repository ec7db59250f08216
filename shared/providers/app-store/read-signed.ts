// Reads Apple's signed transactions and notifications into the gateway's own types. Each is a JWS (JSON Web Signature),
// which counts only if Apple signed it and it is for the app in the setting `appStore`. A notification can hold two
// more, a transaction and renewal info, and each of those is verified too.
// https://developer.apple.com/documentation/appstoreservernotifications/responsebodyv2decodedpayload

import * as z from 'zod/mini';
import type { AppleData, AppleNotification, AppleTransaction, SignedTransaction } from '../../contract/app-store.ts';
import { maybe, name, token } from '../../contract/request-fields.ts';
import type { AppStoreSettings } from '../../contract/settings.ts';
import { shortHash } from '../../lib/short-hash.ts';
import type { Verifier } from './verify.ts';

/** What reading needs: the signature check, the app that the data must be for, and the current time. */
export interface Reader {
  readonly verify: Verifier;
  readonly app: AppStoreSettings;
  readonly now: number;
}

/**
 * Why signed data cannot be used. `forged` means that it is not shown to be Apple's. `unusable` means that Apple did
 * sign it, but for another app or in a shape that this release does not know. `problem` is worded to follow the data's
 * name, as in "signedPayload has a wrong signature".
 */
export type Failure = { readonly outcome: 'forged' | 'unusable'; readonly problem: string };
export type Read<Value> = { readonly outcome: 'read'; readonly value: Value } | Failure;

/** Epoch milliseconds, limited to what a JavaScript date can hold, so that formatting one cannot throw. */
const time = z.number().check(z.gte(0), z.lte(8e15));

const transactionSchema = z.object({
  transactionId: token,
  originalTransactionId: token,
  bundleId: z.string(),
  environment: z.string(),
  productId: name,
  purchaseDate: time,
  expiresDate: z.nullish(time),
  revocationDate: z.nullish(time),
  revocationType: maybe(z.string()),
  inAppOwnershipType: maybe(z.string()),
  isUpgraded: maybe(z.boolean()),
  quantity: maybe(z.int().check(z.positive())),
  price: maybe(z.number()),
  offerType: maybe(z.number()),
  offerDiscountType: maybe(z.string()),
  signedDate: time,
});

const renewalSchema = z.object({
  originalTransactionId: maybe(token),
  autoRenewStatus: maybe(z.number()),
  isInBillingRetryPeriod: maybe(z.boolean()),
  gracePeriodExpiresDate: maybe(time),
  signedDate: time,
});

const appSchema = z.object({
  bundleId: maybe(z.string()),
  appAppleId: maybe(z.number()),
  environment: maybe(z.string()),
});
const dataSchema = z.extend(appSchema, {
  status: maybe(z.number()),
  signedTransactionInfo: z.optional(z.unknown()),
  signedRenewalInfo: z.optional(z.unknown()),
});

const notificationSchema = z.object({
  // Apple signs other things too, and only a notification has this field.
  notificationType: z.string(),
  notificationUUID: maybe(z.string()),
  data: maybe(dataSchema),
  summary: maybe(appSchema),
  appData: maybe(appSchema),
  externalPurchaseToken: maybe(appSchema),
  signedDate: time,
});

/** Apple's codes for the two subscription statuses that the gateway tells apart from the rest. */
const STATUSES: Record<number, 'expired' | 'retrying_payment'> = { 2: 'expired', 3: 'retrying_payment' };

/** The types of notification that report a payment. A reversed refund counts, since its payment stands again. */
const PAYMENT_TYPES = ['ONE_TIME_CHARGE', 'SUBSCRIBED', 'DID_RENEW', 'OFFER_REDEEMED', 'REFUND_REVERSED'];

const unusable = (problem: string): Failure => ({ outcome: 'unusable', problem });
/** Rewords the failure of a JWS inside a notification as a failure of the notification. */
const inPart = (part: string, failure: Failure): Failure => ({
  ...failure,
  problem: `has ${part} that ${failure.problem}`,
});

/** Verifies a JWS, and parses its payload with `schema`. */
function verifyAndParse<Schema extends z.ZodMiniType>(
  schema: Schema,
  jws: unknown,
  reader: Reader,
): Read<z.output<Schema>> {
  const verified = reader.verify(jws, reader.now);
  if (verified.outcome !== 'verified') return verified;
  const { data, error } = schema.safeParse(verified.payload);
  return error ? unusable(`has no usable ${error.issues[0]?.path.join('.')}`) : { outcome: 'read', value: data };
}

function problemWithApp({ bundleId, environment }: z.output<typeof appSchema>, { app }: Reader): string | undefined {
  if (bundleId !== app.bundleId) return 'is for another app than appStore.bundleId';
  const isReal = environment === undefined || environment === 'Production' || environment === 'Sandbox';
  return isReal ? undefined : 'is from neither Production nor Sandbox';
}

type SignedFields = z.output<typeof transactionSchema>;

/** Older transactions have no `revocationType`. A family member paid nothing, so nothing is ever refunded to them. */
function revocationIn({ revocationType, inAppOwnershipType }: SignedFields): AppleTransaction['revocation'] {
  const isWithdrawn = revocationType === 'FAMILY_REVOKE' || revocationType === 'ASSIGNMENT_REVOKE';
  if (isWithdrawn || inAppOwnershipType === 'FAMILY_SHARED') return 'no_refund';
  return revocationType === 'REFUND_PRORATED' ? 'partial_refund' : 'refund';
}

/** Older transactions name an offer without saying what it costs. Without a price, that may or may not be a trial. */
function isTrialIn({ offerDiscountType, offerType, price }: SignedFields): boolean | undefined {
  if (offerDiscountType !== undefined) return offerDiscountType === 'FREE_TRIAL';
  if (offerType === undefined) return false;
  return price === undefined ? undefined : price === 0;
}

/** Verifies and reads one signed transaction, whether it came with a submission or inside a notification. */
export function readTransaction(jws: unknown, reader: Reader): Read<SignedTransaction> {
  const parsed = verifyAndParse(transactionSchema, jws, reader);
  if (parsed.outcome !== 'read') return parsed;
  const { transactionId: id, originalTransactionId: originalId, productId, environment, ...signed } = parsed.value;
  const problem = problemWithApp(parsed.value, reader);
  if (problem) return unusable(problem);
  const isTrial = isTrialIn(parsed.value);
  const transaction: AppleTransaction = {
    id,
    productId,
    environment,
    purchasedAt: signed.purchaseDate,
    expiresAt: signed.expiresDate ?? null,
    revokedAt: signed.revocationDate ?? null,
    ...(typeof signed.revocationDate === 'number' && { revocation: revocationIn(parsed.value) }),
    ...(signed.quantity && { quantity: signed.quantity }),
    ...(signed.isUpgraded && { isUpgraded: true }),
    ...(isTrial !== undefined && { isTrial }),
    signedAt: signed.signedDate,
    wasPaid: environment === 'Production' && (signed.price ?? 0) > 0 && signed.offerDiscountType !== 'FREE_TRIAL',
    wasNotified: false,
  };
  return { outcome: 'read', value: { originalId, transaction } };
}

/**
 * Reads what a notification's `data` says about a purchase. The value is undefined if it names no original transaction.
 */
function readData(
  data: z.output<typeof dataSchema>,
  signedAt: number,
  reader: Reader,
): Read<AppleNotification['about']> {
  const sale = data.signedTransactionInfo ? readTransaction(data.signedTransactionInfo, reader) : undefined;
  if (sale && sale.outcome !== 'read') return inPart('a transaction', sale);
  const renewal = data.signedRenewalInfo ? verifyAndParse(renewalSchema, data.signedRenewalInfo, reader) : undefined;
  if (renewal && renewal.outcome !== 'read') return inPart('renewal info', renewal);

  const originalId = sale?.value.originalId ?? renewal?.value.originalTransactionId;
  if (!originalId) return { outcome: 'read', value: undefined };
  const known: AppleData = { transactions: sale ? [{ ...sale.value.transaction, wasNotified: true }] : [] };
  if (data.status !== undefined) known.status = { value: STATUSES[data.status] ?? 'other', signedAt };
  if (renewal && (renewal.value.originalTransactionId ?? originalId) === originalId)
    known.renewal = {
      renews: renewal.value.autoRenewStatus !== 0,
      isRetryingPayment: renewal.value.isInBillingRetryPeriod === true,
      graceEndsAt: renewal.value.gracePeriodExpiresDate ?? null,
      signedAt: renewal.value.signedDate,
    };
  return { outcome: 'read', value: { originalId, data: known } };
}

/** Verifies and reads one of Apple's notifications. */
export function readNotification(signedPayload: string, reader: Reader): Read<AppleNotification> {
  const parsed = verifyAndParse(notificationSchema, signedPayload, reader);
  if (parsed.outcome !== 'read') return parsed;
  const { notificationType, notificationUUID, data, summary, appData, externalPurchaseToken, signedDate } =
    parsed.value;
  // Which of these parts names the app depends on the type of the notification.
  const app = data ?? summary ?? appData ?? externalPurchaseToken;
  const problem = app && problemWithApp(app, reader);
  if (problem) return unusable(problem);
  // `appAppleId` is compared only in production, because Apple leaves it out in the sandbox.
  if (app?.environment === 'Production' && app.appAppleId !== reader.app.appAppleId)
    return unusable('is for another app than appStore.appAppleId');

  const about = data && readData(data, signedDate, reader);
  if (about && about.outcome !== 'read') return about;
  const id = shortHash('notification', notificationUUID ?? signedPayload.split('.')[1] ?? '');
  return { outcome: 'read', value: { id, isPayment: PAYMENT_TYPES.includes(notificationType), about: about?.value } };
}
