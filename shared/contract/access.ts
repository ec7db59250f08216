// The shapes in which callers and subscribers see a user's access: the answers to access checks, temporary access, and
// the `access.changed` event.

import * as z from 'zod/mini';

/**
 * The reasons why a level is active, from best to worst. When a user has several entries for one level, the one with
 * the best reason wins. `assumed_renewal` is for a subscription that is past its expiry, but is expected to have
 * renewed.
 */
export const ACTIVE_REASONS = ['lifetime', 'unexpired', 'grace_period', 'assumed_renewal'] as const;
/**
 * The reasons why a level is not active, also from best to worst. `sandbox` is for a sandbox purchase while
 * `access.countSandbox` is off, and `none` for a user who has no entry for the level.
 */
export const INACTIVE_REASONS = ['not_started', 'sandbox', 'expired', 'none'] as const;

/** `as_of` is the time of the data that the answer rests on. `stale` says that the answer may be out of date. */
const freshness = { as_of: z.string(), stale: z.boolean() };

/**
 * What gives a level, and whether it goes on. Each field is null where no source has said. The defaults are for an
 * answer or an event from an earlier release, which has none of them.
 */
export const renewalShape = {
  /** The store's product that gives the level. */
  product_id: z._default(z.nullable(z.string()), null),
  /** False after a cancellation, and for what never renews, such as a lifetime purchase or a grant. */
  will_renew: z._default(z.nullable(z.boolean()), null),
  /** True in a grace period, a billing retry or an account hold. */
  billing_issue: z._default(z.nullable(z.boolean()), null),
  /** True during a free trial. */
  trial: z._default(z.nullable(z.boolean()), null),
};

/** Whether a user has one level, and why. */
export const accessSchema = z.object({
  access_level_id: z.string(),
  active: z.boolean(),
  expires_at: z.nullable(z.string()),
  store: z.nullable(z.string()),
  reason: z.enum([...ACTIVE_REASONS, ...INACTIVE_REASONS]),
  environment: z.nullable(z.string()),
  ...renewalShape,
  /** True while the level rests on a purchase that the provider has yet to confirm. Absent otherwise. */
  provisional: z.optional(z.boolean()),
  /** True when the level's dates are ones that Apple has signed. Absent otherwise. */
  signed: z.optional(z.boolean()),
  ...freshness,
});

export const accessListSchema = z.object({ levels: z.array(accessSchema), ...freshness });

/** One user's result in a batch of checks. Either `access` holds the answer, or `unknown` says why there is none. */
export const accessCheckSchema = z.object({
  customer_user_id: z.string(),
  access: z.nullable(accessSchema),
  unknown: z.nullable(z.string()),
});

export const temporaryAccessSchema = z.object({
  access_level_id: z.string(),
  expires_at: z.string(),
  store: z.literal('gateway'),
  /** The name of the key of the operator who gave the access. */
  given_by: z.string(),
  given_at: z.string(),
});

export const accessEventSchema = z.object({
  id: z.string(),
  type: z.literal('access.changed'),
  occurred_at: z.string(),
  customer_user_id: z.string(),
  /** Rises with each event about the same user, so that a subscriber can tell which of two is newer. */
  sequence: z.number(),
  levels: z.array(accessSchema),
});

export type AccessEvent = z.infer<typeof accessEventSchema>;
export type AccessCheckResult = z.infer<typeof accessCheckSchema>;
export type TemporaryAccess = z.infer<typeof temporaryAccessSchema>;
export type Access = z.infer<typeof accessSchema>;
export type AccessList = z.infer<typeof accessListSchema>;
