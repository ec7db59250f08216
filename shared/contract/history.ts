// The shape of the entries in a user's history, and of the query that lists them.

import * as z from 'zod/mini';
import { callerKeySchema } from './identity.ts';
import { cursorOf, filters, pageLimit } from './paging.ts';
import { omissible, oneOf } from './request-fields.ts';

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

/** A change to whether an active level will renew, or has a failed payment. It has the values after the change. */
export const renewalChangeSchema = z.object({
  access_level_id: z.string(),
  will_renew: z.nullable(z.boolean()),
  billing_issue: z.nullable(z.boolean()),
  store: z.nullable(z.string()),
  expires_at: z.nullable(z.string()),
});

/**
 * An entry that may also be a change of renewal. Callers written for earlier releases do not know that type, so they
 * get such entries only by asking for them, with `include=renewal`.
 */
export const anyHistoryEntrySchema = z.extend(historyEntrySchema, {
  type: z.enum([...historyEntrySchema.shape.type.options, 'renewal_changed']),
  ...z.partial(z.pick(renewalChangeSchema, { will_renew: true, billing_issue: true })).shape,
});

/** The query for one page of a history. Its cursor holds the id of an entry, and ids sort by time. */
export const historyQuery = filters({
  include: omissible(oneOf(['renewal'])),
  limit: pageLimit,
  cursor: cursorOf(/^\d{14}#[\da-f]+$/),
});

export type AccessChange = z.infer<typeof accessChangeSchema>;
export type HistoryEntry = z.infer<typeof historyEntrySchema>;
export type RenewalChange = z.infer<typeof renewalChangeSchema>;
export type AnyHistoryEntry = z.infer<typeof anyHistoryEntrySchema>;
export type AnyHistoryQuery = z.output<typeof historyQuery>;
export type HistoryQuery = Omit<AnyHistoryQuery, 'include'>;

/** An entry's id begins with its time, so sorting by id puts entries in order of time. */
export const newestFirst = (a: AnyHistoryEntry, b: AnyHistoryEntry): number => (a.id < b.id ? 1 : -1);
