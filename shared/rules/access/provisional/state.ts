// Access that a buyer has on the backend's word, or Apple's, while the provider cannot judge their purchase.

import * as z from 'zod/mini';
import { STORES } from '../../../contract/stores.ts';
import { RECORD_KINDS } from '../../purchases/purchase-record.ts';

/** The levels that one send has been given. `id` and `kind` name its record. */
const grantSchema = z.object({
  id: z.string(),
  kind: z.enum(RECORD_KINDS),
  store: z.enum(STORES),
  environment: z.nullable(z.string()),
  levels: z.array(z.string()),
  submittedAt: z.number(),
  validatedAt: z.optional(z.number()),
  /** Set when a transaction that Apple has signed stands behind it, and not only the backend's word. */
  signed: z.optional(z.object({ tokenKey: z.string(), transactionId: z.string(), expiresAt: z.nullable(z.number()) })),
});

export const provisionalStateSchema = z.object({
  /** Rises with every write. */
  revision: z.number(),
  grants: z.array(grantSchema),
  /** The limit of every grant counts from this moment at the latest, so that a new token extends nothing. */
  startedAt: z.optional(z.number()),
  /** When a level last ended without the provider giving it, and what the user really had then. */
  unconfirmed: z.optional(z.object({ at: z.number(), held: z.array(z.object({ id: z.string(), until: z.number() })) })),
});

export type ProvisionalGrant = z.infer<typeof grantSchema>;
export type ProvisionalState = z.infer<typeof provisionalStateSchema>;

export const NO_PROVISIONAL_ACCESS: ProvisionalState = { revision: 0, grants: [] };
