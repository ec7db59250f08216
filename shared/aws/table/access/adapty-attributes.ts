// Reads Adapty's part of a snapshot from the user's DynamoDB item. The item keeps that part as flat attributes, and
// `loadAdaptyFields` groups them into the shape that the rules use. `adapty.ts` in this folder writes the attributes.
// Times are epoch milliseconds.

import * as z from 'zod/mini';
import type { AdaptyFields } from '../../../rules/access/adapty/state.ts';
import { levelSchema } from '../../../rules/access/level.ts';

const maybeTime = z.optional(z.number());

/** The attributes are all optional, because the item may have been written only for another source. */
export const adaptyAttributesSchema = z.object({
  /** The entries of the profile that was last stored, including expired ones. */
  adaptyLevels: z.optional(z.array(levelSchema)),
  /** The entries of the profile before that one. Comparing the two shows what has changed. */
  adaptyEarlierLevels: z.optional(z.array(levelSchema)),
  /** Expiry times that a revoke or a refund has set. No late renewal is assumed for an entry that ends at one. */
  adaptyForcedExpiries: z.optional(z.array(z.number())),
  /** When the call that gave `adaptyLevels` began. It is absent if no answer from Adapty is stored. */
  adaptyAsOf: maybeTime,
  /** Adapty's own id for the user's profile. */
  adaptyProfileId: z.optional(z.string()),
  /** When the gateway last stored that profile. An answer of "no such user" does not change this time. */
  adaptySeenAt: maybeTime,
  /** The time of that profile by Adapty's own clock, or when the call began if Adapty gave no time. */
  adaptyTimestamp: maybeTime,
  /** When Adapty will have applied a recent write, such as a grant. A profile that is read earlier may not show it. */
  adaptyChangeExpectedBy: maybeTime,
  /**
   * The stored name of `outdatedAt`: when the gateway last learned of a change at Adapty, which makes an earlier
   * profile out of date. Despite its name, it has nothing to do with the table's `due` index.
   */
  dueAt: maybeTime,
});

/** Reads Adapty's fields from a snapshot's item. `adapty` is undefined if no answer from Adapty is stored. */
export function loadAdaptyFields(stored: unknown): AdaptyFields {
  const item = adaptyAttributesSchema.parse(stored);
  const adapty = {
    asOf: item.adaptyAsOf ?? 0,
    levels: item.adaptyLevels ?? [],
    earlierLevels: item.adaptyEarlierLevels,
    forcedExpiries: item.adaptyForcedExpiries,
    profileId: item.adaptyProfileId,
    // When Adapty last showed the profile, by the gateway's clock or by Adapty's, whichever is later.
    profileSeenAt: Math.max(item.adaptySeenAt ?? 0, item.adaptyTimestamp ?? 0),
  };
  return {
    adapty: adapty.asOf ? adapty : undefined,
    outdatedAt: item.dueAt,
    changeExpectedBy: item.adaptyChangeExpectedBy,
  };
}
