// What Apple has signed, in the gateway's own terms. Times are epoch milliseconds.

import * as z from 'zod/mini';
import { mustBe } from './request-fields.ts';

export const notificationRequest = z.object(
  { signedPayload: z.string(mustBe('a JWS')).check(z.trim()) },
  mustBe('a JSON object'),
);

/** One payment, or one period of a subscription, as Apple signed it at `signedAt`. */
const appleTransactionSchema = z.object({
  id: z.string(),
  productId: z.string(),
  environment: z.string(),
  purchasedAt: z.number(),
  expiresAt: z.nullable(z.number()),
  revokedAt: z.nullable(z.number()),
  signedAt: z.number(),
  /** It is known to be no free trial: Apple names a price, or Botsi has said that it is paid. */
  wasPaid: z.boolean(),
  /** A notification has told of it, so one would also tell of its refund. */
  wasNotified: z.boolean(),
});

export const signedTransactionSchema = z.object({ originalId: z.string(), transaction: appleTransactionSchema });

/** All that is known of one original transaction, which is a subscription through all its renewals, or a single purchase. */
export const appleDataSchema = z.object({
  /** The latest purchase first. */
  transactions: z.array(appleTransactionSchema),
  renewal: z.optional(
    z.object({
      renews: z.boolean(),
      isRetryingPayment: z.boolean(),
      graceEndsAt: z.nullable(z.number()),
      signedAt: z.number(),
    }),
  ),
  status: z.optional(z.object({ value: z.enum(['expired', 'retrying_payment', 'other']), signedAt: z.number() })),
});

export type AppleTransaction = z.infer<typeof appleTransactionSchema>;
export type SignedTransaction = z.infer<typeof signedTransactionSchema>;
export type AppleData = z.infer<typeof appleDataSchema>;

export interface AppleUpdate {
  readonly originalId: string;
  readonly data: AppleData;
}

export interface AppleNotification {
  /** The same in every repeat of it. */
  readonly id: string;
  /** Undefined for a test, or any other that is about no purchase. */
  readonly about: AppleUpdate | undefined;
}
