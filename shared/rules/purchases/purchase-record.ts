// Defines the record in which the gateway stores a purchase, and decides which of a purchase's records is the current
// one. The other files in this folder are the rules that change a record.
//
// For example, Ada's Google Play token is submitted in January and validated, which leaves one `validation` record. In
// February the subscription renews and the token is submitted again. That opens a `revalidation` record with the same
// id, which is the current record from then on.

import * as z from 'zod/mini';
import { signedTransactionSchema } from '../../contract/app-store.ts';
import {
  actionSchema,
  attemptErrorSchema,
  attemptSchema,
  type PurchaseEvent,
  purchaseEventSchema,
  type RefundEvent,
  refundEventSchema,
  STATUSES,
  warningSchema,
} from '../../contract/purchase.ts';
import { STORES } from '../../contract/stores.ts';

export const RECORD_KINDS = ['validation', 'revalidation'] as const;

/** A request for the provider: its JSON body, and the store's tokens in it. `kept-requests.ts` says which are kept. */
const keptRequestSchema = z.object({
  body: z.string(),
  tokens: z.array(z.string()),
  firstSubmittedAt: z.optional(z.number()),
  wasRefused: z.optional(z.boolean()),
});

/**
 * The state of the gateway's effort to get the provider's verdict on a purchase. Times are epoch milliseconds.
 *
 * Every purchase has a `validation` record. Once that is validated, submitting the purchase again opens a
 * `revalidation` record, which starts as a copy and goes through the same states. It is a separate item because the
 * functions of release 0.1.0, which still run during a deploy, drop any field that they do not know. For the same
 * reason, a field with a default here may be missing from any `validation` record.
 */
export const recordSchema = z.object({
  id: z.string(),
  kind: z._default(z.enum(RECORD_KINDS), 'validation'),
  store: z.enum(STORES),
  customerUserId: z.nullable(z.string()),
  profileId: z.nullable(z.string()),
  /** Up to four characters from the end of the token, which are safe to show. */
  tokenHint: z.string(),
  status: z.enum(STATUSES),
  /** What the next attempt sends. It is null only in a record that release 0.1.0 validated. */
  request: z.nullable(keptRequestSchema),
  /** Another body that was submitted for this purchase. It is tried if the provider refuses `request`. */
  spareRequest: z._default(z.nullable(keptRequestSchema), null),
  /**
   * True if `request` arrived during the call that validated an earlier body, until a revalidation is opened for it.
   */
  needsRevalidation: z._default(z.boolean(), false),
  /**
   * True from a validation, or the end of a second chance, until the gateway has made sure that the buyer will be
   * synced if their access has changed.
   */
  needsAccessSync: z._default(z.boolean(), false),
  /**
   * The product to which an App Store purchase is pinned by its first validation. A later submission cannot change it,
   * but an operator's replay can.
   */
  fixedProductId: z.optional(z.string()),
  /** The levels that the backend has requested as provisional access for the buyer, and when it last requested them. */
  provisional: z.optional(z.object({ levels: z.array(z.string()), submittedAt: z.number() })),
  /** The most recently signed copy of Apple's signed transaction that has been submitted. */
  signed: z.optional(signedTransactionSchema),
  /** The parts of the latest submission that were ignored, such as a malformed header. */
  warnings: z.optional(z.array(warningSchema)),
  /** True if an import of past purchases was the first to submit it. Subscribers must not credit its goods again. */
  isImported: z.optional(z.boolean()),
  /** When the purchase last failed an attempt, or waited for an outage or a pause. */
  delayedAt: z.optional(z.number()),
  createdAt: z.number(),
  /** When the record last became pending, by being created or reopened. */
  openedAt: z.number(),
  /** When the purchase was last submitted. An operator's replay does not count. Records of release 0.1.0 lack this. */
  submittedAt: z.optional(z.number()),
  updatedAt: z.number(),
  /** Rises with every write, so that a writer can tell whether someone else has written since it read. */
  revision: z.number(),
  /** Rises whenever a new queue message is to make the attempts. Messages with a lower number are dropped. */
  generation: z.number(),
  /** When the next scheduled attempt is due. It is null once the record is settled or out of attempts. */
  nextAttemptAt: z.nullable(z.number()),
  /**
   * How many scheduled attempts have begun since `openedAt`, out of `retry.maxAttempts`. Probes do not count, and nor
   * does the extra attempt that a pending purchase gets when it is submitted again.
   */
  budgetSpent: z.number(),
  /** True while the record waits, with no queue message of its own, for an outage or a pause to end. */
  isParked: z._default(z.boolean(), false),
  /** The deadline that a record gets when it is first parked. No attempt is scheduled after this time. */
  giveUpAt: z._default(z.nullable(z.number()), null),
  /** When the record was last resumed after being parked. */
  releasedAt: z._default(z.nullable(z.number()), null),
  /**
   * True if the record was resumed, failed again and was parked again. Its own token may be at fault, so its failures
   * no longer count towards an outage of its store.
   */
  hasRelapsed: z._default(z.boolean(), false),
  /**
   * How many times in a row the record's queue message was taken to be lost and replaced, with no attempt in between.
   */
  requeues: z.number(),
  /**
   * Since when the provider has refused every body that the record holds. The time until rejection counts from here.
   */
  firstRefusedAt: z.nullable(z.number()),
  /** The sole right to call the provider about this purchase, until it is given up or its time runs out. */
  lease: z.nullable(z.object({ leaseId: z.string(), until: z.number() })),
  /** How many attempts of any kind have been recorded. `attempts` lists only the first and the latest ones. */
  attemptCount: z.number(),
  attempts: z.array(attemptSchema),
  lastError: z.nullable(attemptErrorSchema),
  /** The latest replays, dismissals and transfers by operators. */
  actions: z._default(z.array(actionSchema), []),
  /**
   * The ownerships that an operator's transfer replaced. They are kept until this purchase is validated or rejected,
   * because a rejection gives the tokens back.
   */
  transferredFrom: z._default(
    z.array(z.object({ tokenKey: z.string(), purchaseId: z.string(), revision: z.number(), hadRecord: z.boolean() })),
    [],
  ),
  /** Set while a rejected purchase is being tried again, to the refusal that rejected it. See `second-chance.ts`. */
  secondChance: z.optional(z.object({ refusal: attemptErrorSchema })),
  /** The ids of the news that has given the purchase a second chance, so that a repeat gives no other. */
  secondChanceIds: z.optional(z.array(z.string())),
  /** What the store last said about a refund. `refund.ts` writes it. */
  refund: z.optional(z.object({ refundedAt: z.nullable(z.number()), asOf: z.number() })),
  /** Events that have not been published yet. */
  outbox: z.array(purchaseEventSchema),
  /**
   * Likewise, for refunds. These have a field of their own, because earlier releases could not parse them in `outbox`.
   */
  refundOutbox: z.optional(z.array(refundEventSchema)),
});

export type PurchaseRecord = z.infer<typeof recordSchema>;
export type KeptRequest = z.infer<typeof keptRequestSchema>;
export type RecordKey = Pick<PurchaseRecord, 'id' | 'kind'>;

/** Picks the record that says how a purchase stands: its revalidation if it has one, and otherwise its validation. */
export function currentRecord(records: readonly (PurchaseRecord | undefined)[]): PurchaseRecord | undefined {
  const validation = records.find((record) => record?.kind === 'validation');
  // A revalidation record can outlive its validation record, and a later submission then creates a new validation
  // record. Until that one is validated, the old revalidation must not hide it.
  if (validation && validation.status !== 'validated') return validation;
  return records.find((record) => record?.kind === 'revalidation') ?? validation;
}

export const unpublishedEventsOf = ({ outbox, refundOutbox = [] }: PurchaseRecord): (PurchaseEvent | RefundEvent)[] => [
  ...outbox,
  ...refundOutbox,
];

export const isRefunded = ({ refund }: PurchaseRecord): boolean => typeof refund?.refundedAt === 'number';

export const wasAttemptedSince = ({ attempts }: PurchaseRecord, time: number): boolean =>
  attempts.some(({ at }) => Date.parse(at) >= time);

/** Whether the record is pending or dead-lettered, so that a retry or a replay may yet validate it. */
export const isUndecided = ({ status }: PurchaseRecord): boolean => status === 'pending' || status === 'dead_lettered';

/**
 * Whether the purchase stands refused: it is rejected or having a second chance, or the provider has refused all its
 * bodies and its last error is a refusal. Refusals from before it was reopened, or was submitted with a new body, do
 * not count.
 */
export const isRefused = ({ status, secondChance, lastError, firstRefusedAt }: PurchaseRecord): boolean =>
  status === 'rejected' || secondChance !== undefined || (firstRefusedAt !== null && lastError?.kind === 'refused');
