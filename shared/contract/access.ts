import * as z from 'zod/mini';

/** From best to worst. Of several entries for one level, the best wins. */
export const ACTIVE_REASONS = ['lifetime', 'unexpired', 'grace_period', 'assumed_renewal'] as const;
export const INACTIVE_REASONS = ['not_started', 'sandbox', 'expired', 'none'] as const;

const freshness = { as_of: z.string(), stale: z.boolean() };

export const accessSchema = z.object({
  access_level_id: z.string(),
  active: z.boolean(),
  expires_at: z.nullable(z.string()),
  store: z.nullable(z.string()),
  reason: z.enum([...ACTIVE_REASONS, ...INACTIVE_REASONS]),
  environment: z.nullable(z.string()),
  /** Only there, and true, while the level rests on a purchase that the provider has yet to confirm. */
  provisional: z.optional(z.boolean()),
  /** Only there, and true, when the level's dates are ones that Apple has signed. */
  signed: z.optional(z.boolean()),
  ...freshness,
});

export const accessListSchema = z.object({ levels: z.array(accessSchema), ...freshness });

/** One user's result in a batch of checks: `access`, or else in `unknown` the reason why there is none. */
export const accessCheckSchema = z.object({
  customer_user_id: z.string(),
  access: z.nullable(accessSchema),
  unknown: z.nullable(z.string()),
});

export const temporaryAccessSchema = z.object({
  access_level_id: z.string(),
  expires_at: z.string(),
  store: z.literal('gateway'),
  /** The name of the operator's key. */
  given_by: z.string(),
  given_at: z.string(),
});

export const accessEventSchema = z.object({
  id: z.string(),
  type: z.literal('access.changed'),
  occurred_at: z.string(),
  customer_user_id: z.string(),
  /** Higher in each later event about the same user. */
  sequence: z.number(),
  levels: z.array(accessSchema),
});

export type AccessEvent = z.infer<typeof accessEventSchema>;
export type AccessCheckResult = z.infer<typeof accessCheckSchema>;
export type TemporaryAccess = z.infer<typeof temporaryAccessSchema>;
export type Access = z.infer<typeof accessSchema>;
export type AccessList = z.infer<typeof accessListSchema>;
