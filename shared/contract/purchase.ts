// A purchase as callers and subscribers see it, in answers and in events. The stored form is `PurchaseRecord`, in
// shared/rules/purchases/. Many fields have defaults, so that what an earlier release wrote can still be parsed.

import * as z from 'zod/mini';
import { PROVIDERS, STORES } from './stores.ts';

export const STATUSES = ['pending', 'validated', 'rejected', 'dead_lettered'] as const;
export type Status = (typeof STATUSES)[number];

/** The statuses of a purchase, or of a revalidation, that has not succeeded. */
export const UNVALIDATED_STATUSES = ['dead_lettered', 'rejected', 'pending'] as const;

/** Why an attempt did not validate the purchase. */
export const attemptErrorSchema = z.object({
  /**
   * `unavailable` is a call failure, and `refused` is a refusal. `configuration` means that the gateway's key or the
   * settings in the provider's dashboard are at fault.
   */
  kind: z.enum(['unavailable', 'configuration', 'refused']),
  status: z.nullable(z.number()),
  error_code: z.nullable(z.string()),
  message: z.string(),
});

export const attemptSchema = z.object({
  at: z.string(),
  duration_ms: z.number(),
  /** The provider's `Request-Id` header, by which its support can find the call. */
  request_id: z._default(z.nullable(z.string()), null),
  error: z.nullable(attemptErrorSchema),
});

/** The progress of a revalidation. A purchase shows it only until the revalidation succeeds, and null after that. */
const revalidationSchema = z.object({
  status: z.enum(UNVALIDATED_STATUSES),
  next_attempt_at: z.nullable(z.string()),
  last_error: z.nullable(attemptErrorSchema),
});

/** Describes a part of the latest submission that the gateway could not use. The purchase goes on without that part. */
export const warningSchema = z.object({ code: z.string(), message: z.string() });

/** What every caller and event subscriber sees of a purchase. */
const publicPurchaseSchema = z.object({
  id: z.string(),
  /** What became of the latest submission, and so what to tell the customer. */
  outcome: z._default(z.enum(['confirmed', 'confirming', 'refused']), 'confirming'),
  store: z.enum(STORES),
  provider: z.enum(PROVIDERS),
  customer_user_id: z.nullable(z.string()),
  profile_id: z.nullable(z.string()),
  /** The last few characters of the token. */
  token_hint: z.string(),
  /** A hash of the store and the token, which is the same for every user who submits that token. */
  token_id: z._default(z.string(), ''),
  product_id: z._default(z.nullable(z.string()), null),
  /** `Production` or `Sandbox`, as Apple signed it or else as the request said. */
  environment: z._default(z.nullable(z.string()), null),
  /** How many of a consumable were bought at once. Only Apple's signed transaction says. */
  quantity: z._default(z.nullable(z.number()), null),
  /** When Apple or Google refunded the whole purchase. It becomes null again if Apple reverses the refund. */
  refunded_at: z._default(z.nullable(z.string()), null),
  /** True if the purchase was first submitted by an import. */
  imported: z._default(z.boolean(), false),
  status: z.enum(STATUSES),
  created_at: z.string(),
  updated_at: z.string(),
  next_attempt_at: z.nullable(z.string()),
  /** When the purchase last failed an attempt, or waited for an outage or a pause. */
  delayed_at: z._default(z.nullable(z.string()), null),
  attempt_count: z.number(),
  last_error: z.nullable(attemptErrorSchema),
  revalidation: z._default(z.nullable(revalidationSchema), null),
  attempts: z.array(attemptSchema),
  warnings: z.optional(z.array(warningSchema)),
});

type Progress = Pick<Purchase, 'status' | 'next_attempt_at' | 'last_error'>;

/**
 * The progress of the latest submission: that of the revalidation if there is one, and otherwise the purchase's own.
 */
export const latestSubmission = (purchase: Progress & Pick<Purchase, 'revalidation'>): Progress =>
  purchase.revalidation ?? purchase;

/** True while the customer may have paid, and the provider has yet to accept or refuse the purchase for good. */
export const isUndecided = (purchase: Progress & Pick<Purchase, 'revalidation'>): boolean =>
  ['pending', 'dead_lettered'].includes(latestSubmission(purchase).status);

/**
 * Works out `outcome` for a purchase from an earlier release, which did not write that field. Such a purchase is
 * recognised by having no `token_id` either.
 */
const withOutcome = z.overwrite<z.infer<typeof publicPurchaseSchema>>((purchase) => {
  if (purchase.token_id) return purchase;
  const { status, last_error } = latestSubmission(purchase);
  if (status === 'validated') return { ...purchase, outcome: 'confirmed' };
  const isRefused = status === 'rejected' || (status === 'pending' && last_error?.kind === 'refused');
  return { ...purchase, outcome: isRefused ? 'refused' : 'confirming' };
});

/** Something that an operator did to a purchase. `by` is the name of their key. */
export const actionSchema = z.object({
  action: z.enum(['replayed', 'dismissed', 'transferred']),
  by: z.string(),
  at: z.string(),
});

/** The purchase that owns a token. The user's ids are null once that purchase's record has expired. */
const ownerSchema = z.object({
  purchase_id: z.string(),
  customer_user_id: z.nullable(z.string()),
  profile_id: z.nullable(z.string()),
});

/** A purchase in an answer. Only an operator or viewer key is shown `owner` and `actions`. */
export const purchaseSchema = z
  .extend(publicPurchaseSchema, {
    owner: z.optional(z.nullable(ownerSchema)),
    actions: z.optional(z.array(actionSchema)),
  })
  .check(withOutcome);

/** A purchase's whole token, as revealed to an operator. Only an App Store purchase has an original transaction. */
export const purchaseTokenSchema = z.object({ token: z.string(), original_transaction_id: z.optional(z.string()) });

export const purchaseEventSchema = z.object({
  id: z.string(),
  type: z.enum(['purchase.validated', 'purchase.rejected', 'purchase.dead_lettered']),
  occurred_at: z.string(),
  purchase: publicPurchaseSchema.check(withOutcome),
});

/**
 * Says that a validated purchase's `refunded_at` has been set or cleared. It is published only with `events.refunds`.
 */
export const refundEventSchema = z.extend(purchaseEventSchema, {
  type: z.enum(['purchase.refunded', 'purchase.refund_reversed']),
  /** Of two refund events about one token, the one with the higher number is the later. */
  sequence: z.number(),
});

export type RefundEvent = z.infer<typeof refundEventSchema>;
export type AttemptError = z.infer<typeof attemptErrorSchema>;
export type Attempt = z.infer<typeof attemptSchema>;
export type Warning = z.infer<typeof warningSchema>;
export type Purchase = z.infer<typeof purchaseSchema>;
export type PurchaseToken = z.infer<typeof purchaseTokenSchema>;
export type Action = z.infer<typeof actionSchema>;
export type TokenOwner = z.infer<typeof ownerSchema>;
export type OperatorDetails = Required<Pick<Purchase, 'owner' | 'actions'>>;
export type PurchaseEvent = z.infer<typeof purchaseEventSchema>;

/** True if an operator dismissed the purchase, and nothing has happened to it since. */
export function wasDismissed({ actions, updated_at }: Purchase): boolean {
  const last = actions?.at(-1);
  return last?.action === 'dismissed' && last.at >= updated_at;
}
