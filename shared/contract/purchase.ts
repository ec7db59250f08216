import * as z from 'zod/mini';
import { PROVIDERS, STORES } from './stores.ts';

export const STATUSES = ['pending', 'validated', 'rejected', 'dead_lettered'] as const;
export type Status = (typeof STATUSES)[number];

/** The statuses of a purchase, or of a revalidation, that has not succeeded. */
export const UNVALIDATED_STATUSES = ['dead_lettered', 'rejected', 'pending'] as const;

export const attemptErrorSchema = z.object({
  kind: z.enum(['unavailable', 'configuration', 'refused']),
  status: z.nullable(z.number()),
  error_code: z.nullable(z.string()),
  message: z.string(),
});

export const attemptSchema = z.object({
  at: z.string(),
  duration_ms: z.number(),
  /** The provider's `Request-Id`, which its support can look up. */
  request_id: z._default(z.nullable(z.string()), null),
  error: z.nullable(attemptErrorSchema),
});

/** How a validated purchase that was sent again is faring. It is null once the provider has validated it again. */
const revalidationSchema = z.object({
  status: z.enum(UNVALIDATED_STATUSES),
  next_attempt_at: z.nullable(z.string()),
  last_error: z.nullable(attemptErrorSchema),
});

/** A part of the latest send that the gateway could not use. The purchase goes on without it. */
export const warningSchema = z.object({ code: z.string(), message: z.string() });

/** What every caller and event subscriber sees of a purchase. */
const publicPurchaseSchema = z.object({
  id: z.string(),
  /** What has come of the latest send, and so what to tell the customer. */
  outcome: z._default(z.enum(['confirmed', 'confirming', 'refused']), 'confirming'),
  store: z.enum(STORES),
  provider: z.enum(PROVIDERS),
  customer_user_id: z.nullable(z.string()),
  profile_id: z.nullable(z.string()),
  token_hint: z.string(),
  /** A hash of the store and the token, and so the same whoever sends it. The defaults are for events that earlier releases stored. */
  token_id: z._default(z.string(), ''),
  product_id: z._default(z.nullable(z.string()), null),
  /** An import was the first to send it. */
  imported: z._default(z.boolean(), false),
  status: z.enum(STATUSES),
  created_at: z.string(),
  updated_at: z.string(),
  next_attempt_at: z.nullable(z.string()),
  /** When it last failed an attempt, or waited for an outage or a pause. */
  delayed_at: z._default(z.nullable(z.string()), null),
  attempt_count: z.number(),
  last_error: z.nullable(attemptErrorSchema),
  revalidation: z._default(z.nullable(revalidationSchema), null),
  attempts: z.array(attemptSchema),
  warnings: z.optional(z.array(warningSchema)),
});

type Progress = Pick<Purchase, 'status' | 'next_attempt_at' | 'last_error'>;

/** How the latest send is faring: the revalidation if there is one, and otherwise the purchase itself. */
export const latestSubmission = (purchase: Progress & Pick<Purchase, 'revalidation'>): Progress =>
  purchase.revalidation ?? purchase;

/** True while the customer may have paid, and the provider has yet to accept or refuse the purchase for good. */
export const isUndecided = (purchase: Progress & Pick<Purchase, 'revalidation'>): boolean =>
  ['pending', 'dead_lettered'].includes(latestSubmission(purchase).status);

/** An earlier release, which gave no `token_id`, gave no outcome either. */
const withOutcome = z.overwrite<z.infer<typeof publicPurchaseSchema>>((purchase) => {
  if (purchase.token_id) return purchase;
  const { status, last_error } = latestSubmission(purchase);
  if (status === 'validated') return { ...purchase, outcome: 'confirmed' };
  const isRefused = status === 'rejected' || (status === 'pending' && last_error?.kind === 'refused');
  return { ...purchase, outcome: isRefused ? 'refused' : 'confirming' };
});

export const actionSchema = z.object({
  action: z.enum(['replayed', 'dismissed', 'transferred']),
  by: z.string(),
  at: z.string(),
});

/** The user's ids are null once the owning purchase's record has expired. */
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

/** Only an App Store purchase has an original transaction. */
export const purchaseTokenSchema = z.object({ token: z.string(), original_transaction_id: z.optional(z.string()) });

export const purchaseEventSchema = z.object({
  id: z.string(),
  type: z.enum(['purchase.validated', 'purchase.rejected', 'purchase.dead_lettered']),
  occurred_at: z.string(),
  purchase: publicPurchaseSchema.check(withOutcome),
});

export type AttemptError = z.infer<typeof attemptErrorSchema>;
export type Attempt = z.infer<typeof attemptSchema>;
export type Warning = z.infer<typeof warningSchema>;
export type Purchase = z.infer<typeof purchaseSchema>;
export type PurchaseToken = z.infer<typeof purchaseTokenSchema>;
export type Action = z.infer<typeof actionSchema>;
export type TokenOwner = z.infer<typeof ownerSchema>;
export type OperatorDetails = Required<Pick<Purchase, 'owner' | 'actions'>>;
export type PurchaseEvent = z.infer<typeof purchaseEventSchema>;

/** Whether it was an operator who rejected the purchase, and nothing has happened to it since. */
export function wasDismissed({ actions, updated_at }: Purchase): boolean {
  const last = actions?.at(-1);
  return last?.action === 'dismissed' && last.at >= updated_at;
}
