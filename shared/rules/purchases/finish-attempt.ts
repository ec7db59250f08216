// What the provider's answer does to a record.

import type { Attempt } from '../../contract/purchase.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import { SECOND, toIso } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import { fixProductOnce, hasUnrefusedRequest, recordRefusal } from './kept-requests.ts';
import { endLease, holdsLease } from './lease.ts';
import type { PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts, retryAfterTime, shortestDelayMs } from './retry-schedule.ts';
import { reopen, retryNow, settle } from './state-machine.ts';
import type { Verdict } from './verdict.ts';

const LATEST_ATTEMPTS_KEPT = 20;

export interface FinishedAttempt {
  readonly leaseId: string;
  readonly request: ProviderRequest;
  /** The record's `submittedAt` when the attempt began. */
  readonly submittedAt: number | undefined;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly verdict: Verdict;
}

const wasSubmittedSince = (record: PurchaseRecord, attempt: FinishedAttempt): boolean =>
  (record.submittedAt ?? 0) > (attempt.submittedAt ?? 0);

function recordAttempt(
  record: PurchaseRecord,
  { leaseId, startedAt, endedAt, verdict }: FinishedAttempt,
  now: number,
): PurchaseRecord {
  const error = verdict.outcome === 'validated' ? null : verdict.error;
  const { requestId = null } = verdict.outcome === 'undecided' ? verdict.failure : verdict.answer;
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

/** A send that arrived during the call may report something that the call did not see, so it gets a call of its own. */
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
  // That sender is probably waiting to make the call, so the queue holds back for a moment.
  return { ...reopen({ ...record, spareRequest }, now), nextAttemptAt: now + shortestDelayMs(settings.retry) };
}

/** A record is rejected once the provider has refused all its bodies for the whole refusal window. */
function afterRefusal(record: PurchaseRecord, attempt: FinishedAttempt, context: RuleContext): PurchaseRecord {
  const { now, settings } = context;
  const recorded = recordRefusal(record, attempt.request);
  if (hasUnrefusedRequest(recorded))
    return isOutOfAttempts(recorded) ? extraAttempt(recorded, now) : retryNow(recorded, context);

  const refused = { ...recorded, firstRefusedAt: recorded.firstRefusedAt ?? now };
  const isWindowOver = now - refused.firstRefusedAt >= settings.retry.refusalWindowSeconds * SECOND;
  return isWindowOver && !wasSubmittedSince(record, attempt) ? settle(refused, 'rejected', now) : refused;
}

/** Gives back the last scheduled attempt, which went to a body that the provider refused. */
const extraAttempt = (record: PurchaseRecord, now: number): PurchaseRecord => ({
  ...record,
  budgetSpent: record.budgetSpent - 1,
  nextAttemptAt: now,
  generation: record.generation + 1,
});

export function finishAttempt(record: PurchaseRecord, attempt: FinishedAttempt, context: RuleContext): PurchaseRecord {
  const { leaseId, verdict } = attempt;
  if (record.status === 'validated') return endLease(record, leaseId);
  const recorded = recordAttempt(record, attempt, context.now);
  // The provider's yes counts even if the lease ran out during the call. Nothing else does.
  if (verdict.outcome === 'validated') return afterSuccess(fixProductOnce(recorded, attempt.request), attempt, context);
  if (!holdsLease(record, leaseId) || record.status !== 'pending') return endLease(record, leaseId);

  if (verdict.outcome === 'undecided') {
    const notBefore = retryAfterTime(verdict.failure.retryAfter, context.now) ?? 0;
    return { ...recorded, nextAttemptAt: recorded.nextAttemptAt && Math.max(recorded.nextAttemptAt, notBefore) };
  }
  return verdict.error.kind === 'refused' ? afterRefusal(recorded, attempt, context) : recorded;
}
