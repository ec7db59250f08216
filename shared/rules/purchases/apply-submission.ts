// Decides what a submission does to a purchase's record: whether the record is created or reopened, and whether the
// submitting request gets the lease, and with it the right to make an attempt. `workflows/purchases/accept-purchase.ts`
// stores the result.
//
// For example, the backend submits Ada's Paddle token. A pending record is created with the lease taken, one scheduled
// attempt counted, and a retry due in about 5 s. A double click during that call changes nothing. If the call fails and
// the backend submits again, that request gets the lease for an extra attempt, which is not counted. Once the purchase
// is validated, further submissions go to its revalidation record.

import type { Submission } from '../../contract/submission.ts';
import type { RuleContext } from '../rule-context.ts';
import { keepRequest, keepSigned, pinProductOnce } from './kept-requests.ts';
import { endLease, holdsLease, isBeingErased, isLeased, takeLease } from './lease.ts';
import { requestProvisional } from './provisional-request.ts';
import { isRefused, type PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts } from './retry-schedule.ts';
import { countScheduledAttempt, newRecord, reopen, revalidationFrom } from './state-machine.ts';

/**
 * Copies a submission into the record: its request body, Apple's signed transaction, the provisional levels that it
 * requests, and its warnings. `submittedAt` always rises, even within one millisecond, so that an attempt can tell
 * whether a submission arrived after it began.
 */
function withSubmission(record: PurchaseRecord, submission: Submission, now: number): PurchaseRecord {
  return {
    ...requestProvisional(keepSigned(keepRequest(record, submission.request, now), submission.signed), submission, now),
    warnings: submission.warnings,
    submittedAt: Math.max(now, (record.submittedAt ?? 0) + 1),
    updatedAt: now,
  };
}

/**
 * Clears the previous submission from a validated record that is being reopened. The provider has already accepted that
 * body, so it must not be kept as a spare and tried again. Its product is pinned first (see `fixedProductId`), because
 * earlier releases did not do that at validation.
 */
const withoutValidatedRequest = (record: PurchaseRecord): PurchaseRecord => ({
  ...pinProductOnce(record, record.request),
  request: null,
  provisional: undefined,
});

/** Makes a record pending again for a new submission, with a full set of attempts. */
function reopenFor(record: PurchaseRecord, submission: Submission, now: number): PurchaseRecord {
  const opened = reopen(
    withSubmission(record.status === 'validated' ? withoutValidatedRequest(record) : record, submission, now),
    now,
  );
  // `isImported` tells subscribers that this is a past purchase, whose goods they must not credit again. A rejected
  // import was unpaid at the time, so nobody has been credited for it. If an ordinary submission reopens it, the flag
  // is cleared, or a customer who has paid since would never get their goods.
  const isNoLongerImported = record.kind === 'validation' && isRefused(record) && !submission.isImported;
  return isNoLongerImported ? { ...opened, isImported: undefined } : opened;
}

/** Takes the lease and counts the first scheduled attempt, unless someone else holds the lease. */
function beginFirstAttempt(opened: PurchaseRecord, leaseId: string, context: RuleContext): PurchaseRecord {
  return isLeased(opened, context.now) ? opened : countScheduledAttempt(takeLease(opened, leaseId, context), context);
}

/**
 * Applies a submission to an existing record of either kind. A record that is settled, out of attempts or having a
 * second chance is reopened, and any other keeps its retry schedule. The submitting request gets the lease under
 * `leaseId`, unless a call is in flight. A record that is being erased is left alone.
 */
export function applyResubmission(
  record: PurchaseRecord,
  submission: Submission,
  leaseId: string,
  context: RuleContext,
): PurchaseRecord {
  const { now } = context;
  if (isBeingErased(record, now)) return record;
  const isInFlight = isLeased(record, now);
  if (record.status !== 'pending' || record.secondChance || (isOutOfAttempts(record) && !isInFlight))
    return beginFirstAttempt(reopenFor(record, submission, now), leaseId, context);

  // A duplicate submission, as from a double click, relies on the call in flight, and at most adds its request for
  // provisional access. A revalidation never shares a call, because an identical body may report a renewal that the
  // call in flight did not see.
  const addsNothingNew =
    record.request?.body === submission.request.body && (!submission.signed || record.signed !== undefined);
  if (isInFlight && record.kind === 'validation' && addsNothingNew)
    return record.provisional ? record : requestProvisional(record, submission, now);
  // The attempt is not counted as a scheduled one, so that a backend that submits again and again cannot use them up.
  return takeLease(withSubmission(record, submission, now), leaseId, context);
}

/**
 * Applies a submission to a purchase's `validation` record, and creates the record if there is none. A validated one is
 * returned unchanged, and the workflow then applies the submission to the `revalidation` record instead.
 */
export function applySubmission(
  record: PurchaseRecord | undefined,
  submission: Submission,
  leaseId: string,
  context: RuleContext,
): PurchaseRecord {
  if (!record) return beginFirstAttempt(newRecord(submission, context.now), leaseId, context);
  return record.status === 'validated' ? record : applyResubmission(record, submission, leaseId, context);
}

/**
 * Undoes `beginFirstAttempt` when the submitting request will not call the provider after all, as with
 * `Prefer: respond-async`. The lease and the counted attempt are given back, and the retry worker's first attempt
 * becomes due at once.
 */
export function leaveFirstAttemptToQueue(
  record: PurchaseRecord,
  leaseId: string,
  { now }: RuleContext,
): PurchaseRecord {
  if (!holdsLease(record, leaseId) || record.status !== 'pending') return endLease(record, leaseId);
  return { ...record, lease: null, budgetSpent: 0, nextAttemptAt: now };
}

/**
 * Opens the revalidation for a validated record whose `needsRevalidation` is set. If the purchase already has a
 * revalidation record, that one holds the same submission or a later one, and is kept. One with a different `createdAt`
 * is left over from an expired record of the same purchase, and is replaced.
 */
export function openNeededRevalidation(
  revalidation: PurchaseRecord | undefined,
  validated: PurchaseRecord,
  { now }: RuleContext,
): PurchaseRecord {
  if (revalidation?.createdAt === validated.createdAt) return revalidation;
  return reopen(revalidationFrom(validated), now);
}
