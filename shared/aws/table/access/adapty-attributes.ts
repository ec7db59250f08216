// How a snapshot's Adapty state is laid out in its item.

import * as z from 'zod/mini';
import type { AdaptyFields } from '../../../rules/access/adapty/state.ts';
import { levelSchema } from '../../../rules/access/level.ts';

const maybeTime = z.optional(z.number());

export const adaptyAttributesSchema = z.object({
  adaptyLevels: z.optional(z.array(levelSchema)),
  adaptyEarlierLevels: z.optional(z.array(levelSchema)),
  adaptyForcedExpiries: z.optional(z.array(z.number())),
  adaptyAsOf: maybeTime,
  adaptyProfileId: z.optional(z.string()),
  adaptySeenAt: maybeTime,
  adaptyTimestamp: maybeTime,
  adaptyChangeExpectedBy: maybeTime,
  /** The stored name of `outdatedAt`. It has nothing to do with the table's `due` index. */
  dueAt: maybeTime,
});

export function loadAdaptyFields(stored: unknown): AdaptyFields {
  const item = adaptyAttributesSchema.parse(stored);
  const adapty = {
    asOf: item.adaptyAsOf ?? 0,
    levels: item.adaptyLevels ?? [],
    earlierLevels: item.adaptyEarlierLevels,
    forcedExpiries: item.adaptyForcedExpiries,
    profileId: item.adaptyProfileId,
    profileSeenAt: Math.max(item.adaptySeenAt ?? 0, item.adaptyTimestamp ?? 0),
  };
  return {
    adapty: adapty.asOf ? adapty : undefined,
    outdatedAt: item.dueAt,
    changeExpectedBy: item.adaptyChangeExpectedBy,
  };
}
