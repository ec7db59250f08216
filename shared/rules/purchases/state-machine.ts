// Decides how a record moves between `pending`, `validated`, `rejected` and `dead_lettered`. docs/purchases.md
// describes the states. Here and in the files beside it, a change is a pure function that returns the same object when
// nothing changes, and the workflow then writes nothing. Whenever a change raises `generation`, the old queue message
// is retired, and the workflow sends a new one unless the record is parked.
//
// For example, Ada's submission creates a pending record (`newRecord`), and its first attempt times out. About 5 s
// later her queue message arrives and takes the lease (`beginRetry`). The provider accepts, so the record becomes
// validated, with a `purchase.validated` event in its outbox (`settle`). Once that is published, it is removed
// (`finishFollowUp`).

import type { AttemptError, Status } from '../../contract/purchase.ts';
import type { Submission } from '../../contract/submission.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { toIso } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import { forgetRefusals } from './kept-requests.ts';
import { endLease, isLeased, takeLease } from './lease.ts';
import { type PurchaseRecord, unpublishedEventsOf } from './purchase-record.ts';
import { delayAfterAttempt, isOutOfAttempts } from './retry-schedule.ts';
import { toPurchase } from './to-purchase.ts';
import { hasTransferToFinish } from './token-ownership.ts';

/**
 * A record with this many events in its outbox cannot be reopened. Each settlement adds an event, so while publishing
 * fails, a record that is reopened again and again would outgrow DynamoDB's 400 KB.
 */
const MOST_UNPUBLISHED_EVENTS = 10;

/** The last error of a purchase that was rejected because its token belongs to another user. */
export const OWNERSHIP_ERROR = {
  kind: 'refused',
  status: 409,
  error_code: 'purchase_belongs_to_another_user',
  message: 'this purchase belongs to another user',
} as const satisfies AttemptError;

/**
 * The id of the event for a settled record. Subscribers credit goods on `purchase.validated`, so that event's id
 * depends only on the purchase, and is the same even if the record expires and the purchase is validated afresh. Every
 * rejection or dead-lettering gets an id of its own.
 */
function eventIdOf({ id, createdAt, generation, status }: PurchaseRecord): string {
  return `evt_${status === 'validated' ? shortHash(id, status) : shortHash(id, createdAt, generation, status)}`;
}

/**
 * Returns a record whose second chance has come to nothing to how it was: rejected, with the provider's refusal. It
 * gets no second event. It still needs a follow-up, which frees any token that its attempts took.
 */
function rejectAgain(settled: PurchaseRecord, refusal: AttemptError): PurchaseRecord {
  const lastError = settled.lastError?.kind === 'refused' ? settled.lastError : refusal;
  return { ...settled, status: 'rejected', lastError, needsAccessSync: true };
}

/**
 * Gives a record its final status and ends its attempts. The event goes into the outbox, so that the same write stores
 * both and the event cannot be lost. A revalidation has no purchase events.
 */
export function settle(
  record: PurchaseRecord,
  status: Exclude<Status, 'pending'>,
  now: number,
  judgedRequest = record.request,
): PurchaseRecord {
  const settled = {
    ...record,
    status,
    updatedAt: now,
    nextAttemptAt: null,
    isParked: false,
    needsAccessSync: record.needsAccessSync || status === 'validated',
    secondChance: undefined,
  };
  if (record.secondChance && status !== 'validated') return rejectAgain(settled, record.secondChance.refusal);
  if (record.kind === 'revalidation') return settled;
  const event = {
    id: eventIdOf(settled),
    type: `purchase.${status}` as const,
    occurred_at: toIso(now),
    // The event describes the request that the provider judged, even if another has been submitted meanwhile.
    purchase: toPurchase({ ...settled, request: judgedRequest, needsRevalidation: false }),
  };
  return { ...settled, outbox: [...record.outbox, event] };
}

/** The fields of a record that has just become pending, with a full set of attempts and the first one due now. */
const freshSchedule = (now: number) =>
  ({
    status: 'pending',
    openedAt: now,
    updatedAt: now,
    nextAttemptAt: now,
    budgetSpent: 0,
    requeues: 0,
    isParked: false,
    giveUpAt: null,
    releasedAt: null,
    hasRelapsed: false,
  }) as const;

/** The pending `validation` record for a purchase's first submission. */
export function newRecord({ provisionalLevels: levels, ...submission }: Submission, now: number): PurchaseRecord {
  return {
    ...submission,
    ...(levels && { provisional: { levels, submittedAt: now } }),
    ...freshSchedule(now),
    kind: 'validation',
    spareRequest: null,
    needsRevalidation: false,
    needsAccessSync: false,
    createdAt: now,
    submittedAt: now,
    revision: 0,
    generation: 1,
    firstRefusedAt: null,
    lease: null,
    attemptCount: 0,
    attempts: [],
    lastError: null,
    actions: [],
    transferredFrom: [],
    outbox: [],
  };
}

/**
 * Copies a validated record as the starting point for the purchase's first revalidation. Follow-up work stays with the
 * original, so that it is not done twice. The copy is still `validated` until it is reopened.
 */
export const revalidationFrom = (validated: PurchaseRecord): PurchaseRecord => ({
  ...validated,
  kind: 'revalidation',
  needsRevalidation: false,
  needsAccessSync: false,
  transferredFrom: [],
  outbox: [],
  refundOutbox: undefined,
});

/**
 * Makes a record pending again, with a full set of attempts and its refusals forgotten. Throws if its outbox is full.
 */
export function reopen(record: PurchaseRecord, now: number): PurchaseRecord {
  if (record.outbox.length >= MOST_UNPUBLISHED_EVENTS)
    throw new Error('Too many unpublished events to reopen this purchase');
  return {
    ...forgetRefusals(record),
    ...freshSchedule(now),
    secondChance: undefined,
    generation: record.generation + 1,
  };
}

/**
 * Counts one scheduled attempt, and schedules the next unless this is the last. Both happen before the provider is
 * called, so that retries go on after an attempt that crashes, and still come to an end if all of them crash.
 */
export function countScheduledAttempt(
  record: PurchaseRecord,
  { now, random, settings: { retry } }: RuleContext,
): PurchaseRecord {
  const budgetSpent = record.budgetSpent + 1;
  const giveUpAt = record.giveUpAt ?? Number.POSITIVE_INFINITY;
  // A record that has been parked goes by its deadline (`giveUpAt`) instead of `maxAttempts`. Each time that it is
  // resumed an attempt is brought forward, so counting attempts would end its retries too early.
  const isLast = record.giveUpAt === null ? budgetSpent >= retry.maxAttempts : now >= giveUpAt;
  const nextAttemptAt = isLast ? null : Math.min(now + delayAfterAttempt(budgetSpent, retry, random), giveUpAt);
  return { ...record, budgetSpent, nextAttemptAt, requeues: 0, updatedAt: now };
}

/**
 * Whether the queue message that carries `generation` is the one that makes this record's attempts. A parked record has
 * no such message, although a submission that overlaps the parking may still send one. That message would otherwise use
 * up the attempts of a purchase that is only waiting.
 */
export const isCurrentMessage = (record: PurchaseRecord, generation: number): boolean =>
  record.generation === generation && !record.isParked;

/**
 * Begins an attempt for a queue message that carries `generation`. The message gets the lease only if it is the
 * record's current message, an attempt is due and the lease is free. Otherwise the record is returned unchanged.
 */
export function beginRetry(
  record: PurchaseRecord,
  generation: number,
  leaseId: string,
  context: RuleContext,
): PurchaseRecord {
  const isDue = record.nextAttemptAt !== null && record.nextAttemptAt <= context.now;
  if (!isCurrentMessage(record, generation) || !isDue || isLeased(record, context.now)) return record;
  return countScheduledAttempt(takeLease(record, leaseId, context), context);
}

/**
 * Ends an attempt that has made no call because another purchase must go first. If it was to be the last, one more is
 * scheduled. Otherwise a purchase could be dead-lettered for having waited, without the provider being asked.
 */
export function putOffAttempt(record: PurchaseRecord, leaseId: string, context: RuleContext): PurchaseRecord {
  const { now, random, settings } = context;
  const free = endLease(record, leaseId);
  if (free === record || !isOutOfAttempts(free)) return free;
  return { ...free, nextAttemptAt: now + delayAfterAttempt(free.budgetSpent, settings.retry, random) };
}

/**
 * Rejects a pending purchase whose token belongs to another user. If someone else holds the lease, the record is left
 * to them: they check the ownership too, and reject the purchase themselves.
 */
export function rejectAsAnotherUsers(record: PurchaseRecord, leaseId: string, { now }: RuleContext): PurchaseRecord {
  const free = endLease(record, leaseId);
  if (free.status !== 'pending' || isLeased(free, now)) return free;
  return settle({ ...free, lastError: OWNERSHIP_ERROR }, 'rejected', now);
}

/**
 * Handles a pending record whose queue message is gone. A new message takes over the retry schedule. If no attempts are
 * left, the record is dead-lettered instead, once no call is in flight. A parked record needs no message.
 */
export function replaceLostMessage(record: PurchaseRecord, { now }: RuleContext): PurchaseRecord {
  if (record.status !== 'pending' || record.isParked) return record;
  if (isOutOfAttempts(record)) return isLeased(record, now) ? record : settle(record, 'dead_lettered', now);
  const nextAttemptAt = Math.max(record.nextAttemptAt ?? now, now);
  return { ...record, generation: record.generation + 1, requeues: record.requeues + 1, nextAttemptAt };
}

/**
 * Brings a pending record's next attempt forward to now, under a new queue message, and unparks it. The record gains no
 * attempts by that, so one that has none left is dead-lettered.
 */
export function retryNow(record: PurchaseRecord, context: RuleContext): PurchaseRecord {
  if (record.status !== 'pending' || isOutOfAttempts(record)) return replaceLostMessage(record, context);
  return { ...record, generation: record.generation + 1, requeues: 0, nextAttemptAt: context.now, isParked: false };
}

/**
 * Whether work that follows a settlement is still to be done: publishing events, opening a revalidation, having the
 * buyer synced, or finishing a transfer. `workflows/purchases/follow-up-settlement.ts` does that work.
 */
export const needsFollowUp = (record: PurchaseRecord): boolean =>
  unpublishedEventsOf(record).length > 0 ||
  record.needsRevalidation ||
  record.needsAccessSync ||
  hasTransferToFinish(record);

/**
 * Clears the follow-up work that has been done. `handled` is the record as it was when that work began. Anything that
 * has been added since then stays, or a second settlement in the meantime would lose its event or its sync.
 */
export function finishFollowUp(record: PurchaseRecord, handled: PurchaseRecord): PurchaseRecord {
  if (!needsFollowUp(record)) return record;
  const isTransferFinished = hasTransferToFinish(handled) && record.generation === handled.generation;
  const isUnpublished = ({ id }: { id: string }) => !unpublishedEventsOf(handled).some((event) => event.id === id);
  const isAccessSyncFinished = () => handled.needsAccessSync && record.attemptCount === handled.attemptCount;
  return {
    ...record,
    outbox: record.outbox.filter(isUnpublished),
    refundOutbox: record.refundOutbox?.filter(isUnpublished),
    needsRevalidation: record.needsRevalidation && !handled.needsRevalidation,
    needsAccessSync: record.needsAccessSync && !isAccessSyncFinished(),
    transferredFrom: isTransferFinished ? [] : record.transferredFrom,
  };
}
