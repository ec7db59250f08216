// What the snapshot keeps of Adapty's answers about a user.

import * as z from 'zod/mini';
import { type Level, levelSchema } from '../level.ts';

export interface AdaptyState {
  readonly asOf: number;
  readonly levels: readonly Level[];
  readonly profileId?: string | undefined;
  /** The last time that Adapty showed that profile. */
  readonly profileSeenAt?: number | undefined;
  /** The levels that `levels` replaced. Comparing the two shows an expiry that has moved earlier. */
  readonly earlierLevels?: readonly Level[] | undefined;
  /** Expiries that a revoke or a refund set, so that no renewal is expected at them. */
  readonly forcedExpiries?: readonly number[] | undefined;
}

export interface AdaptyFields {
  readonly adapty?: AdaptyState | undefined;
  /** Something changed at Adapty at this time, so a profile that was read before it is out of date. */
  readonly outdatedAt?: number | undefined;
  /** Adapty may still be applying a write. A profile that is read from this time on will show it. */
  readonly changeExpectedBy?: number | undefined;
}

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
