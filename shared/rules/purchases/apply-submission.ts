// What a caller's send does to a record.

import type { Submission } from '../../contract/submission.ts';
import type { RuleContext } from '../rule-context.ts';
import { fixProductOnce, keepRequest, keepSigned } from './kept-requests.ts';
import { endLease, holdsLease, isBeingErased, isLeased, takeLease } from './lease.ts';
import { requestProvisional } from './provisional-request.ts';
import type { PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts } from './retry-schedule.ts';
import { countScheduledAttempt, newRecord, reopen, revalidationFrom } from './state-machine.ts';

/** `submittedAt` always rises, so that an attempt can tell whether a send arrived after it began. */
function withSubmission(record: PurchaseRecord, submission: Submission, now: number): PurchaseRecord {
  return {
    ...requestProvisional(keepSigned(keepRequest(record, submission.request, now), submission.signed), submission, now),
    warnings: submission.warnings,
    submittedAt: Math.max(now, (record.submittedAt ?? 0) + 1),
    updatedAt: now,
  };
}

/** A validated body has had its answer, so it is not kept as a spare. Earlier releases did not fix its product. */
const withoutValidatedRequest = (record: PurchaseRecord): PurchaseRecord => ({
  ...fixProductOnce(record, record.request),
  request: null,
  provisional: undefined,
});

function reopenFor(record: PurchaseRecord, submission: Submission, now: number): PurchaseRecord {
  const opened = reopen(
    withSubmission(record.status === 'validated' ? withoutValidatedRequest(record) : record, submission, now),
    now,
  );
  // The import found it unpaid, so if it validates now, nobody has been credited for it.
  const isPaidSince = record.kind === 'validation' && record.status === 'rejected' && !submission.isImported;
  return isPaidSince ? { ...opened, isImported: undefined } : opened;
}

function beginFirstAttempt(opened: PurchaseRecord, leaseId: string, context: RuleContext): PurchaseRecord {
  return isLeased(opened, context.now) ? opened : countScheduledAttempt(takeLease(opened, leaseId, context), context);
}

/** The caller gets the lease, unless a call is in flight. */
export function applyResubmission(
  record: PurchaseRecord,
  submission: Submission,
  leaseId: string,
  context: RuleContext,
): PurchaseRecord {
  const { now } = context;
  if (isBeingErased(record, now)) return record;
  const isInFlight = isLeased(record, now);
  if (record.status !== 'pending' || (isOutOfAttempts(record) && !isInFlight))
    return beginFirstAttempt(reopenFor(record, submission, now), leaseId, context);

  // A double click shares the call in flight. A resend of a validated purchase never does: it may report a renewal.
  const isSame =
    record.request?.body === submission.request.body && (!submission.signed || record.signed !== undefined);
  if (isInFlight && record.kind === 'validation' && isSame)
    return record.provisional ? record : requestProvisional(record, submission, now);
  // The caller's attempt is an extra one, so an eager client cannot use up the scheduled attempts.
  return takeLease(withSubmission(record, submission, now), leaseId, context);
}

/** Changes a purchase's `validation` record. One that is validated stays as it is: the send goes to its revalidation. */
export function applySubmission(
  record: PurchaseRecord | undefined,
  submission: Submission,
  leaseId: string,
  context: RuleContext,
): PurchaseRecord {
  if (!record) return beginFirstAttempt(newRecord(submission, context.now), leaseId, context);
  return record.status === 'validated' ? record : applyResubmission(record, submission, leaseId, context);
}

/** The caller will not make the first attempt after all, so the queue makes it at once. */
export function leaveFirstAttemptToQueue(
  record: PurchaseRecord,
  leaseId: string,
  { now }: RuleContext,
): PurchaseRecord {
  if (!holdsLease(record, leaseId) || record.status !== 'pending') return endLease(record, leaseId);
  return { ...record, lease: null, budgetSpent: 0, nextAttemptAt: now };
}

/** Opens the revalidation that a validated record owes. A revalidation that exists already holds a later send. */
export function openNeededRevalidation(
  revalidation: PurchaseRecord | undefined,
  validated: PurchaseRecord,
  { now }: RuleContext,
): PurchaseRecord {
  if (revalidation?.createdAt === validated.createdAt) return revalidation;
  return reopen(revalidationFrom(validated), now);
}
