import * as z from 'zod/mini';
import { signedTransactionSchema } from '../../contract/app-store.ts';
import {
  actionSchema,
  attemptErrorSchema,
  attemptSchema,
  purchaseEventSchema,
  STATUSES,
  warningSchema,
} from '../../contract/purchase.ts';
import { STORES } from '../../contract/stores.ts';

export const RECORD_KINDS = ['validation', 'revalidation'] as const;

const keptRequestSchema = z.object({
  body: z.string(),
  tokens: z.array(z.string()),
  firstSubmittedAt: z.optional(z.number()),
  wasRefused: z.optional(z.boolean()),
});

/**
 * The gateway's effort to get the provider's verdict on a purchase. Times are epoch milliseconds.
 *
 * Every purchase has a `validation` record. Once that is validated, sending the purchase again opens a `revalidation`
 * record, which starts as a copy and goes through the same states. It is a separate item because the functions of
 * release 0.1.0, which still run during a deploy, drop any field that they do not know. For the same reason, a field with a
 * default here may be missing from any `validation` record.
 */
export const recordSchema = z.object({
  id: z.string(),
  kind: z._default(z.enum(RECORD_KINDS), 'validation'),
  store: z.enum(STORES),
  customerUserId: z.nullable(z.string()),
  profileId: z.nullable(z.string()),
  tokenHint: z.string(),
  status: z.enum(STATUSES),
  /** What the next attempt sends. It is null only in a record that release 0.1.0 validated. */
  request: z.nullable(keptRequestSchema),
  /** Another body that was sent for this purchase. It is tried if the provider refuses `request`. */
  spareRequest: z._default(z.nullable(keptRequestSchema), null),
  /** `request` arrived during the call that validated an earlier body, so a revalidation is still to be opened for it. */
  needsRevalidation: z._default(z.boolean(), false),
  /** It has been validated, and the buyer's `access.changed` event has yet to be set in motion. */
  needsAccessSync: z._default(z.boolean(), false),
  /** For an Apple transaction: the product that it was validated or replayed with, which a caller's resend cannot change. */
  fixedProductId: z.optional(z.string()),
  /** The levels that its sender wants the buyer to have during an outage, and when that was last asked for. */
  provisional: z.optional(z.object({ levels: z.array(z.string()), submittedAt: z.number() })),
  /** The latest copy that a caller has sent of Apple's signed transaction. */
  signed: z.optional(signedTransactionSchema),
  warnings: z.optional(z.array(warningSchema)),
  /** An import was the first to send it. */
  isImported: z.optional(z.boolean()),
  /** When it last failed an attempt, or waited for an outage or a pause. */
  delayedAt: z.optional(z.number()),
  createdAt: z.number(),
  /** When it was first sent, or last reopened. */
  openedAt: z.number(),
  /** When a caller last sent it. An operator's replay is no send. Records of release 0.1.0 lack it. */
  submittedAt: z.optional(z.number()),
  updatedAt: z.number(),
  /** Rises with every write, so that a writer can tell whether someone else has written since it read. */
  revision: z.number(),
  /** Rises whenever a new queue message is to make the attempts. Messages with a lower number are dropped. */
  generation: z.number(),
  nextAttemptAt: z.nullable(z.number()),
  /** How many scheduled attempts it has begun since it was opened. A caller's extra attempts and probes do not count. */
  budgetSpent: z.number(),
  /** It waits, with no message of its own, for its store to recover. */
  isParked: z._default(z.boolean(), false),
  /** Set once it has been parked: no attempt is scheduled after this moment. */
  giveUpAt: z._default(z.nullable(z.number()), null),
  /** When it last stopped being parked. */
  releasedAt: z._default(z.nullable(z.number()), null),
  /** It has failed again since `releasedAt`, so its failures may be its own, and no longer count against its store. */
  hasRelapsed: z._default(z.boolean(), false),
  /** How often in a row its message was replaced with no attempt in between. */
  requeues: z.number(),
  /** Since when the provider has refused every body that the record holds. */
  firstRefusedAt: z.nullable(z.number()),
  /** The sole right to call the provider about this purchase, until it is given up or its time runs out. */
  lease: z.nullable(z.object({ leaseId: z.string(), until: z.number() })),
  attemptCount: z.number(),
  attempts: z.array(attemptSchema),
  lastError: z.nullable(attemptErrorSchema),
  /** What operators have done to it. */
  actions: z._default(z.array(actionSchema), []),
  /** The claims that an operator's transfer replaced, until the provider has judged this purchase. */
  transferredFrom: z._default(
    z.array(z.object({ tokenKey: z.string(), purchaseId: z.string(), revision: z.number(), hadRecord: z.boolean() })),
    [],
  ),
  /** Events that have not been published yet. */
  outbox: z.array(purchaseEventSchema),
});

export type PurchaseRecord = z.infer<typeof recordSchema>;
export type KeptRequest = z.infer<typeof keptRequestSchema>;
export type RecordKey = Pick<PurchaseRecord, 'id' | 'kind'>;

/** Of a purchase's records, the one that says how it stands now. */
export function currentRecord(records: readonly (PurchaseRecord | undefined)[]): PurchaseRecord | undefined {
  const validation = records.find((record) => record?.kind === 'validation');
  // A revalidation can outlive its validation record, and a later send then opens a new one.
  if (validation && validation.status !== 'validated') return validation;
  return records.find((record) => record?.kind === 'revalidation') ?? validation;
}

export const wasAttemptedSince = ({ attempts }: PurchaseRecord, time: number): boolean =>
  attempts.some(({ at }) => Date.parse(at) >= time);

/** The provider may yet validate it, by a retry or a replay. */
export const isUndecided = ({ status }: PurchaseRecord): boolean => status === 'pending' || status === 'dead_lettered';

/** A refusal from before the purchase was last sent or replayed does not count. */
export const isRefused = ({ status, lastError, firstRefusedAt }: PurchaseRecord): boolean =>
  status === 'rejected' || (firstRefusedAt !== null && lastError?.kind === 'refused');
