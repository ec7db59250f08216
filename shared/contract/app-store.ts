// What Apple has signed about a purchase, in the form in which the gateway stores it. The code in
// shared/providers/app-store/ verifies Apple's data and turns it into these types. Times are epoch milliseconds.

import * as z from 'zod/mini';
import { mustBe } from './request-fields.ts';

/** The body that Apple posts as a notification. A JWS (JSON Web Signature) is the format in which Apple signs data. */
export const notificationRequest = z.object(
  { signedPayload: z.string(mustBe('a JWS')).check(z.trim()) },
  mustBe('a JSON object'),
);

/**
 * The body of a notification in Apple's deprecated version 1 format, which is unsigned and so cannot be used.
 * https://developer.apple.com/documentation/appstoreservernotifications/responsebodyv1
 */
export const version1Notification = z.object({ notification_type: z.string(), signedPayload: z.optional(z.never()) });

/** One payment, or one period of a subscription, as Apple signed it at `signedAt`. */
const appleTransactionSchema = z.object({
  id: z.string(),
  productId: z.string(),
  environment: z.string(),
  purchasedAt: z.number(),
  expiresAt: z.nullable(z.number()),
  revokedAt: z.nullable(z.number()),
  /**
   * Whether the revocation gave money back. It gives none when a family member or a seat loses access. A revocation
   * that an earlier release stored lacks this field, and counts as a refund.
   */
  revocation: z.optional(z.enum(['refund', 'partial_refund', 'no_refund'])),
  /** How many of a consumable were bought at once. Absent if Apple does not say, or an earlier release stored it. */
  quantity: z.optional(z.number()),
  /** Present, and true, once an upgrade has replaced the transaction. */
  isUpgraded: z.optional(z.boolean()),
  /** Whether the period is a free trial. Absent if Apple does not say, or an earlier release stored the transaction. */
  isTrial: z.optional(z.boolean()),
  signedAt: z.number(),
  /**
   * When Apple signed an earlier copy, if that was before `purchasedAt`, as for a renewal that was charged early. A
   * cancellation from then on is about this period, although the period had not begun.
   */
  firstSignedAt: z.optional(z.number()),
  /** True if the transaction is known not to be a free trial: Apple names a price, or Botsi has said it is paid. */
  wasPaid: z.boolean(),
  /**
   * True if a notification from Apple has reported this transaction. Notifications then reach the gateway, so one would
   * also report its refund.
   */
  wasNotified: z.boolean(),
});

export const signedTransactionSchema = z.object({ originalId: z.string(), transaction: appleTransactionSchema });

/**
 * All that is known of one original transaction, which is a subscription through all its renewals, or a single
 * purchase.
 */
export const appleDataSchema = z.object({
  /** The transactions, with the most recently purchased first. */
  transactions: z.array(appleTransactionSchema),
  /** What Apple last signed about the subscription's next renewal. */
  renewal: z.optional(
    z.object({
      renews: z.boolean(),
      isRetryingPayment: z.boolean(),
      graceEndsAt: z.nullable(z.number()),
      signedAt: z.number(),
    }),
  ),
  /** The subscription's status in the latest notification that gave one. */
  status: z.optional(z.object({ value: z.enum(['expired', 'retrying_payment', 'other']), signedAt: z.number() })),
});

export type AppleTransaction = z.infer<typeof appleTransactionSchema>;
export type SignedTransaction = z.infer<typeof signedTransactionSchema>;
export type AppleData = z.infer<typeof appleDataSchema>;

/** Newly received data about one original transaction, to be merged into what is stored. */
export interface AppleUpdate {
  readonly originalId: string;
  readonly data: AppleData;
}

export interface AppleNotification {
  /** Identifies the notification. It stays the same when Apple sends the notification again. */
  readonly id: string;
  /** Whether it reports that the customer has paid, as for a purchase or a renewal. */
  readonly isPayment: boolean;
  /** What the notification says about a purchase. Undefined if it is about none, as a test notification is. */
  readonly about: AppleUpdate | undefined;
}
