// What a user's snapshot keeps about provisional access, which a buyer has while the provider cannot judge their
// purchase. It rests on the backend's `Provisional-Access` header, or on a transaction that Apple has signed.
// `review.ts` changes this state, and `source.ts` turns it into entries. Times are epoch milliseconds.
//
// Example: Ada's purchase is submitted at 12:00 during an outage, with `Provisional-Access: premium`. The state then
// has one grant with `levels: ['premium']`, and `startedAt` is 12:00. If the provider refuses the purchase at 14:00,
// the grant is removed and `unconfirmed.at` becomes 14:00.

import * as z from 'zod/mini';
import { STORES } from '../../../contract/stores.ts';
import { RECORD_KINDS } from '../../purchases/purchase-record.ts';

/** The levels that one submission has been given. */
const grantSchema = z.object({
  /** The purchase's id. With `kind`, which is validation or revalidation, it names the record behind the grant. */
  id: z.string(),
  kind: z.enum(RECORD_KINDS),
  store: z.enum(STORES),
  environment: z.nullable(z.string()),
  levels: z.array(z.string()),
  submittedAt: z.number(),
  /**
   * When the provider validated the purchase. The grant goes on briefly after that, until the provider shows the level.
   */
  validatedAt: z.optional(z.number()),
  /** Set if the grant rests on a transaction that Apple has signed, and not only on the header. */
  signed: z.optional(
    z.object({
      /** The key of the original transaction. */
      tokenKey: z.string(),
      transactionId: z.string(),
      /** Null for a purchase with no known end. */
      expiresAt: z.nullable(z.number()),
      /** Earlier releases stored none of these three. */
      productId: z.optional(z.string()),
      isSubscription: z.optional(z.boolean()),
      isTrial: z.optional(z.boolean()),
    }),
  ),
});

export const provisionalStateSchema = z.object({
  /** Rises with every write. */
  revision: z.number(),
  grants: z.array(grantSchema),
  /**
   * When the user's present run of provisional access began. The time limit of each grant without `signed` counts from
   * this time at the latest, so that submitting a new token does not extend the run.
   */
  startedAt: z.optional(z.number()),
  /**
   * Set when a grant without `signed` has ended and the provider has not given its level. For 30 days from `at`, the
   * user gets no other such grant, so that made-up tokens cannot give access in every outage. `held` lists the levels
   * that providers gave the user at that time. A level beyond those, or a renewal of one, ends the 30 days early.
   */
  unconfirmed: z.optional(z.object({ at: z.number(), held: z.array(z.object({ id: z.string(), until: z.number() })) })),
});

export type ProvisionalGrant = z.infer<typeof grantSchema>;
export type ProvisionalState = z.infer<typeof provisionalStateSchema>;

export const NO_PROVISIONAL_ACCESS: ProvisionalState = { revision: 0, grants: [] };
