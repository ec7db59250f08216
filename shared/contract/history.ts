import * as z from 'zod/mini';
import { callerKeySchema } from './identity.ts';
import { cursorOf, filters, pageLimit } from './paging.ts';

export const LONGEST_REASON = 500;

const ACTIONS = [
  'granted',
  'revoked',
  'transaction_set',
  'temporary_access_given',
  'temporary_access_ended',
  'transferred_in',
  'transferred_out',
  'replayed',
  'dismissed',
  'revealed',
] as const;

/** `confirmed`: the provider's own level has taken the place of a provisional one. */
const CHANGES = ['gained', 'lost', 'extended', 'shortened', 'confirmed'] as const;

/** What can end a level before it has run its course. */
export const END_REASONS = ['payment_failed', 'refunded', 'revoked', 'transferred'] as const;
const CAUSES = ['bought', 'renewed', 'lapsed', 'provisional', 'granted', 'temporary', ...END_REASONS] as const;

export const accessChangeSchema = z.object({
  access_level_id: z.string(),
  change: z.enum(CHANGES),
  /** Null where the gateway cannot tell. */
  cause: z.nullable(z.enum(CAUSES)),
  store: z.nullable(z.string()),
  /** Null is for life. A loss has none. */
  expires_at: z.nullish(z.string()),
});

/** A change of access, or something that a caller did. Each has only the fields that apply to it. */
export const historyEntrySchema = z.object({
  id: z.string(),
  at: z.string(),
  type: z.enum(['access_changed', ...ACTIONS]),
  ...z.partial(accessChangeSchema).shape,
  purchase_id: z.optional(z.string()),
  product_id: z.optional(z.string()),
  by: z.optional(callerKeySchema),
  reason: z.optional(z.string()),
  /** Only there, and true, when Adapty's answer was lost, so that the action may or may not have worked. */
  unconfirmed: z.optional(z.boolean()),
});

export const historyQuery = filters({ limit: pageLimit, cursor: cursorOf(/^\d{14}#[\da-f]+$/) });

export type AccessChange = z.infer<typeof accessChangeSchema>;
export type HistoryEntry = z.infer<typeof historyEntrySchema>;
export type HistoryQuery = z.output<typeof historyQuery>;
