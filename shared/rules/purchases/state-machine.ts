// How a record moves between pending, validated, rejected and dead_lettered. docs/purchases.md lists the states.
// Here and in the files beside it, a change is a pure function that gives back the same object when nothing changes.

import type { AttemptError, Status } from '../../contract/purchase.ts';
import type { Submission } from '../../contract/submission.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { toIso } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import { forgetRefusals } from './kept-requests.ts';
import { endLease, isLeased, takeLease } from './lease.ts';
import type { PurchaseRecord } from './purchase-record.ts';
import { delayAfterAttempt, isOutOfAttempts } from './retry-schedule.ts';
import { toPurchase } from './to-purchase.ts';
import { hasTransferToFinish } from './token-ownership.ts';

/** Keeps a record that is reopened again and again, while the topic is down, within DynamoDB's 400 KB. */
const MOST_UNPUBLISHED_EVENTS = 10;

export const OWNERSHIP_ERROR = {
  kind: 'refused',
  status: 409,
  error_code: 'purchase_belongs_to_another_user',
  message: 'this purchase belongs to another user',
} as const satisfies AttemptError;

/** Subscribers credit goods on `purchase.validated`, so its id is the same even after the record has expired. */
function eventIdOf({ id, createdAt, generation, status }: PurchaseRecord): string {
  return `evt_${status === 'validated' ? shortHash(id, status) : shortHash(id, createdAt, generation, status)}`;
}

/** Ends the attempts. The event is stored by the same write, so it cannot be lost. A revalidation has no events. */
export function settle(
  record: PurchaseRecord,
  status: Exclude<Status, 'pending'>,
  now: number,
  judged = record.request,
): PurchaseRecord {
  const settled = {
    ...record,
    status,
    updatedAt: now,
    nextAttemptAt: null,
    isParked: false,
    needsAccessSync: record.needsAccessSync || status === 'validated',
  };
  if (record.kind === 'revalidation') return settled;
  const event = {
    id: eventIdOf(settled),
    type: `purchase.${status}` as const,
    occurred_at: toIso(now),
    // It is about the request that the provider has judged, though another may have been sent meanwhile.
    purchase: toPurchase({ ...settled, request: judged, needsRevalidation: false }),
  };
  return { ...settled, outbox: [...record.outbox, event] };
}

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

/** What a purchase's revalidation record is made from, the first time that one is opened. */
export const revalidationFrom = (validated: PurchaseRecord): PurchaseRecord => ({
  ...validated,
  kind: 'revalidation',
  needsRevalidation: false,
  needsAccessSync: false,
  transferredFrom: [],
  outbox: [],
});

/** Makes a record pending again, with all its attempts before it. */
export function reopen(record: PurchaseRecord, now: number): PurchaseRecord {
  if (record.outbox.length >= MOST_UNPUBLISHED_EVENTS)
    throw new Error('Too many unpublished events to reopen this purchase');
  return { ...forgetRefusals(record), ...freshSchedule(now), generation: record.generation + 1 };
}

/** Counted before the call is made, so that an attempt that crashes counts too, and the next is already scheduled. */
export function countScheduledAttempt(
  record: PurchaseRecord,
  { now, random, settings: { retry } }: RuleContext,
): PurchaseRecord {
  const budgetSpent = record.budgetSpent + 1;
  const giveUpAt = record.giveUpAt ?? Number.POSITIVE_INFINITY;
  // Each end of a wait brings an attempt forward, so a record that has waited goes by its deadline alone.
  const isLast = record.giveUpAt === null ? budgetSpent >= retry.maxAttempts : now >= giveUpAt;
  const nextAttemptAt = isLast ? null : Math.min(now + delayAfterAttempt(budgetSpent, retry, random), giveUpAt);
  return { ...record, budgetSpent, nextAttemptAt, requeues: 0, updatedAt: now };
}

/** A message arrives. It gets the lease only if it is the record's current message and an attempt is due. */
export function beginRetry(
  record: PurchaseRecord,
  generation: number,
  leaseId: string,
  context: RuleContext,
): PurchaseRecord {
  const isDue = record.nextAttemptAt !== null && record.nextAttemptAt <= context.now;
  if (record.generation !== generation || !isDue || isLeased(record, context.now)) return record;
  return countScheduledAttempt(takeLease(record, leaseId, context), context);
}

/** The token is another user's. If someone else holds the lease, they find that out and reject the purchase. */
export function rejectAsAnotherUsers(record: PurchaseRecord, leaseId: string, { now }: RuleContext): PurchaseRecord {
  const free = endLease(record, leaseId);
  if (free.status !== 'pending' || isLeased(free, now)) return free;
  return settle({ ...free, lastError: OWNERSHIP_ERROR }, 'rejected', now);
}

/** The record's message is gone. A new one takes over, unless no attempts are left: then it is dead-lettered. */
export function replaceLostMessage(record: PurchaseRecord, { now }: RuleContext): PurchaseRecord {
  if (record.status !== 'pending' || record.isParked) return record;
  if (isOutOfAttempts(record)) return isLeased(record, now) ? record : settle(record, 'dead_lettered', now);
  const nextAttemptAt = Math.max(record.nextAttemptAt ?? now, now);
  return { ...record, generation: record.generation + 1, requeues: record.requeues + 1, nextAttemptAt };
}

/** Brings a pending record's next attempt forward to now, under a new message. It gains no attempts by that. */
export function retryNow(record: PurchaseRecord, context: RuleContext): PurchaseRecord {
  if (record.status !== 'pending' || isOutOfAttempts(record)) return replaceLostMessage(record, context);
  return { ...record, generation: record.generation + 1, requeues: 0, nextAttemptAt: context.now, isParked: false };
}

export const needsFollowUp = (record: PurchaseRecord): boolean =>
  record.outbox.length > 0 || record.needsRevalidation || record.needsAccessSync || hasTransferToFinish(record);

/** `handled` is the record as it was when the follow-up began. Work that has been added since then stays. */
export function finishFollowUp(record: PurchaseRecord, handled: PurchaseRecord): PurchaseRecord {
  if (!needsFollowUp(record)) return record;
  const isTransferFinished = hasTransferToFinish(handled) && record.generation === handled.generation;
  return {
    ...record,
    outbox: record.outbox.filter(({ id }) => !handled.outbox.some((event) => event.id === id)),
    needsRevalidation: record.needsRevalidation && !handled.needsRevalidation,
    needsAccessSync:
      record.needsAccessSync && !(handled.needsAccessSync && record.attemptCount === handled.attemptCount),
    transferredFrom: isTransferFinished ? [] : record.transferredFrom,
  };
}
