// The one form in which every source describes an access level, so that the rules can compare entries without knowing
// where they came from. An entry holds only facts. `level-status.ts` decides whether it is active.
//
// Example: a monthly Paddle subscription is `{ id: 'premium', term: 'dated', renews: true, store: 'paddle', … }`, with
// `expiresAt` at the end of the month that was paid for.

import * as z from 'zod/mini';
import { END_REASONS } from '../../contract/history.ts';

/** One entry: what one source says about one access level. Times are epoch milliseconds. */
export const levelSchema = z.object({
  /** The level's name, such as `premium`. */
  id: z.string(),
  /**
   * How long the entry lasts.
   *
   * - `lifetime`: for ever.
   * - `dated`: until `expiresAt`.
   * - `unstated`: the provider gave no readable expiry, which proves neither that the user has access nor that they
   *   lack it.
   * - `ended`: the provider said that access is over, whatever the dates say.
   */
  term: z.enum(['lifetime', 'dated', 'unstated', 'ended']),
  startsAt: z.nullable(z.number()),
  expiresAt: z.nullable(z.number()),
  /** The provider reports a grace period, which gives access even after `expiresAt`. */
  inGrace: z.boolean(),
  /** The subscription is set to renew at `expiresAt`. */
  renews: z.boolean(),
  /** Where it was bought. A level granted at Adapty has `adapty` here, and temporary access has `gateway`. */
  store: z.nullable(z.string()),
  productId: z.nullable(z.string()),
  /** Whether it was bought in production or in the sandbox. Null if that is not known. */
  environment: z.nullable(z.string()),
  /** Whether the provider reports that a payment has failed. This and the next four are absent if it does not say. */
  hasBillingIssue: z.optional(z.boolean()),
  /** The provider says that the entry will not renew. `renews` is also false when Botsi says nothing either way. */
  isCancelled: z.optional(z.boolean()),
  /** The entry comes from a single payment, and not from a subscription. */
  isOneTime: z.optional(z.boolean()),
  /** Whether the present period is a free trial. */
  isTrial: z.optional(z.boolean()),
  /** When the present period was paid for. */
  purchasedAt: z.optional(z.number()),
  /**
   * What has ended the entry or is about to, such as a refund, if the source says. The history gives it as the cause.
   */
  endReason: z.optional(z.enum(END_REASONS)),
  /**
   * The entry is for a paid purchase that the provider does not show as the level's entry, because a sandbox purchase
   * of the same level has taken its place.
   */
  isBehindSandbox: z.optional(z.boolean()),
  /**
   * Identifies the purchase that gave the entry: by its token key for Botsi, and by a hash of its original transaction
   * id for Adapty. Null if no purchase gave it, and absent if that is not known.
   */
  tokenKey: z.nullish(z.string()),
});

export type Level = z.infer<typeof levelSchema>;

/**
 * The part of an entry that the rules need once its source has judged it: which level, from where, and for what dates.
 */
export type LevelFacts = Pick<
  Level,
  | 'id'
  | 'store'
  | 'productId'
  | 'environment'
  | 'tokenKey'
  | 'purchasedAt'
  | 'startsAt'
  | 'expiresAt'
  | 'isBehindSandbox'
>;

/** Describes a level that the gateway itself gives, which starts at once. */
export const levelUntil = (id: string, expiresAt: number, store: string): LevelFacts & { expiresAt: number } => ({
  id,
  startsAt: null,
  expiresAt,
  store,
  productId: null,
  environment: null,
});
