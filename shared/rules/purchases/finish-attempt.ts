// Decides what the result of an attempt does to a purchase's record: whether the record is validated, rejected or left
// pending. `workflows/purchases/attempt-validation.ts` calls `finishAttempt` after every attempt.
//
// For example, with the default settings, Adapty refuses a Paddle token at 12:00. The purchase stays pending, because
// Paddle may lag behind its checkout. If a retry succeeds, the purchase is validated. Otherwise the first refusal at or
// after 12:15 rejects it. A timeout or a 500 is no refusal, and leaves the purchase to its next scheduled attempt.

import type { Attempt } from '../../contract/purchase.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import { SECOND, toIso } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import { hasUnrefusedRequest, pinProductOnce, recordRefusal } from './kept-requests.ts';
import { endLease, holdsLease } from './lease.ts';
import type { PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts, retryAfterTime, shortestDelayMs } from './retry-schedule.ts';
import { reopen, retryNow, settle } from './state-machine.ts';
import type { Verdict } from './verdict.ts';

/** A record lists its first attempt and this many of the latest, so that days of retries do not make it grow. */
const LATEST_ATTEMPTS_KEPT = 20;

export interface FinishedAttempt {
  /** The lease under which the attempt was made. */
  readonly leaseId: string;
  /** What was sent to the provider. A submission during the call may since have changed the record's own `request`. */
  readonly request: ProviderRequest;
  /** The record's `submittedAt` when the attempt began. */
  readonly submittedAt: number | undefined;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly verdict: Verdict;
}

/** Whether the purchase was submitted again after the attempt began. */
const wasSubmittedSince = (record: PurchaseRecord, attempt: FinishedAttempt): boolean =>
  (record.submittedAt ?? 0) > (attempt.submittedAt ?? 0);

/** Adds the attempt to the record's list and ends its lease, without changing the record's status. */
function recordAttempt(
  record: PurchaseRecord,
  { leaseId, startedAt, endedAt, verdict }: FinishedAttempt,
  now: number,
): PurchaseRecord {
  const error = verdict.outcome === 'validated' ? null : verdict.error;
  const { requestId = null } = verdict.outcome === 'failure' ? verdict.failure : verdict.answer;
  const attempt = { at: toIso(startedAt), duration_ms: endedAt - startedAt, request_id: requestId, error };
  const all: Attempt[] = [...record.attempts, attempt];
  return {
    ...endLease(record, leaseId),
    attempts: all.filter((_, index) => index === 0 || index >= all.length - LATEST_ATTEMPTS_KEPT),
    attemptCount: record.attemptCount + 1,
    lastError: error,
    delayedAt: error ? now : record.delayedAt,
    updatedAt: now,
  };
}

/**
 * Settles the record as validated. If the purchase was submitted again during the call, that submission may report
 * something that the call did not see, such as a renewal, so it gets a call of its own. A `validation` record is then
 * flagged with `needsRevalidation`, and a `revalidation` record is reopened.
 */
function afterSuccess(
  record: PurchaseRecord,
  attempt: FinishedAttempt,
  { now, settings }: RuleContext,
): PurchaseRecord {
  if (!wasSubmittedSince(record, attempt))
    return settle({ ...record, request: attempt.request, spareRequest: null }, 'validated', now);

  const spareRequest = record.spareRequest?.body === attempt.request.body ? null : record.spareRequest;
  if (record.kind === 'validation')
    return settle({ ...record, spareRequest, needsRevalidation: true }, 'validated', now, attempt.request);
  // The request that made the later submission is probably waiting for the lease, in order to make the call itself. The
  // retry worker's attempt is delayed a little to let it go first.
  return { ...reopen({ ...record, spareRequest }, now), nextAttemptAt: now + shortestDelayMs(settings.retry) };
}

/**
 * Handles a refusal. A record keeps up to two request bodies, and if one has not been refused yet, it is tried at once.
 * The record is rejected when all its bodies have been refused for `retry.refusalWindowSeconds`, unless a submission
 * arrived during this call and still has to be tried.
 */
function afterRefusal(record: PurchaseRecord, attempt: FinishedAttempt, context: RuleContext): PurchaseRecord {
  const { now, settings } = context;
  const recorded = recordRefusal(record, attempt.request);
  if (hasUnrefusedRequest(recorded))
    return isOutOfAttempts(recorded) ? extraAttempt(recorded, now) : retryNow(recorded, context);

  const refused = { ...recorded, firstRefusedAt: recorded.firstRefusedAt ?? now };
  const isWindowOver = now - refused.firstRefusedAt >= settings.retry.refusalWindowSeconds * SECOND;
  return isWindowOver && !wasSubmittedSince(record, attempt) ? settle(refused, 'rejected', now) : refused;
}

/**
 * Gives one more attempt, due now, to a record whose last scheduled attempt went to a body that the provider refused.
 * Otherwise it would be dead-lettered while its other body might still be accepted.
 */
const extraAttempt = (record: PurchaseRecord, now: number): PurchaseRecord => ({
  ...record,
  budgetSpent: record.budgetSpent - 1,
  nextAttemptAt: now,
  generation: record.generation + 1,
});

/** Returns the record as it stands after an attempt. `record` may have changed while the call was in flight. */
export function finishAttempt(record: PurchaseRecord, attempt: FinishedAttempt, context: RuleContext): PurchaseRecord {
  const { leaseId, verdict } = attempt;
  if (record.status === 'validated') return endLease(record, leaseId);
  const recorded = recordAttempt(record, attempt, context.now);
  // An acceptance always counts, because the provider has given the user what they bought. Any other result is dropped
  // if the attempt has lost its lease or the record has been settled meanwhile.
  if (verdict.outcome === 'validated') return afterSuccess(pinProductOnce(recorded, attempt.request), attempt, context);
  if (!holdsLease(record, leaseId) || record.status !== 'pending') return endLease(record, leaseId);

  if (verdict.outcome === 'failure') {
    // The call failed. The next attempt was scheduled before it began, and is only put off if `Retry-After` says so.
    const notBefore = retryAfterTime(verdict.failure.retryAfter, context.now) ?? 0;
    return { ...recorded, nextAttemptAt: recorded.nextAttemptAt && Math.max(recorded.nextAttemptAt, notBefore) };
  }
  // An error that blames the provider's dashboard says nothing against the purchase, so it never leads to a rejection.
  return verdict.error.kind === 'refused' ? afterRefusal(recorded, attempt, context) : recorded;
}
