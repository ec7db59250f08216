// The shape of the entries in a user's history, and of the query that lists them.

import * as z from 'zod/mini';
import { callerKeySchema } from './identity.ts';
import { cursorOf, filters, pageLimit } from './paging.ts';

/** The most characters in the reason that a caller gives for an action, in the `Gateway-Reason` header. */
export const LONGEST_REASON = 500;

/** The things that a caller can do which are recorded in the history. */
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

/** How a user's level can change. `confirmed` means that the provider's own level has replaced a provisional one. */
const CHANGES = ['gained', 'lost', 'extended', 'shortened', 'confirmed'] as const;

/** The reasons for which a level can end early. */
export const END_REASONS = ['payment_failed', 'refunded', 'revoked', 'transferred'] as const;
const CAUSES = ['bought', 'renewed', 'lapsed', 'provisional', 'granted', 'temporary', ...END_REASONS] as const;

export const accessChangeSchema = z.object({
  access_level_id: z.string(),
  change: z.enum(CHANGES),
  /** Why the level changed, or null where the gateway cannot tell. */
  cause: z.nullable(z.enum(CAUSES)),
  store: z.nullable(z.string()),
  /** When the level expires after the change. Null means for life, and the field is absent if the level was lost. */
  expires_at: z.nullish(z.string()),
});

/**
 * One entry of the history: a change of access, or something that a caller did. An entry has only the fields that apply
 * to its type.
 */
export const historyEntrySchema = z.object({
  id: z.string(),
  at: z.string(),
  type: z.enum(['access_changed', ...ACTIONS]),
  ...z.partial(accessChangeSchema).shape,
  purchase_id: z.optional(z.string()),
  product_id: z.optional(z.string()),
  by: z.optional(callerKeySchema),
  reason: z.optional(z.string()),
  /** True when Adapty's answer was lost, so that the action may or may not have worked. Absent otherwise. */
  unconfirmed: z.optional(z.boolean()),
});

/** The query for one page of a history. Its cursor holds the id of an entry, and ids sort by time. */
export const historyQuery = filters({ limit: pageLimit, cursor: cursorOf(/^\d{14}#[\da-f]+$/) });

export type AccessChange = z.infer<typeof accessChangeSchema>;
export type HistoryEntry = z.infer<typeof historyEntrySchema>;
export type HistoryQuery = z.output<typeof historyQuery>;
