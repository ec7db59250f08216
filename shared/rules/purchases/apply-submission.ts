// What a caller's send does to a record.

import type { SentPurchase } from '../../contract/submission.ts';
import { fixProductOnce, keepRequest, keepSigned } from './kept-requests.ts';
import { endLease, holdsLease, isBeingErased, isLeased, takeLease } from './lease.ts';
import { askForProvisional } from './provisional-request.ts';
import type { Moment, PurchaseRecord } from './purchase-record.ts';
import { isOutOfAttempts } from './retry-schedule.ts';
import { countScheduledAttempt, newRecord, reopen, revalidationFrom } from './state-machine.ts';

/** `sentAt` always rises, so that an attempt can tell whether a send arrived after it began. */
function withSend(record: PurchaseRecord, sent: SentPurchase, now: number): PurchaseRecord {
  return {
    ...askForProvisional(keepSigned(keepRequest(record, sent.request, now), sent.signed), sent, now),
    warnings: sent.warnings,
    sentAt: Math.max(now, (record.sentAt ?? 0) + 1),
    updatedAt: now,
  };
}

/** A validated body has had its answer, so it is not kept as a spare. Earlier releases did not fix its product. */
const withoutValidatedRequest = (record: PurchaseRecord): PurchaseRecord => ({
  ...fixProductOnce(record, record.request),
  request: null,
  provisional: undefined,
});

function reopenFor(record: PurchaseRecord, sent: SentPurchase, now: number): PurchaseRecord {
  const opened = reopen(
    withSend(record.status === 'validated' ? withoutValidatedRequest(record) : record, sent, now),
    now,
  );
  // The import found it unpaid, so if it validates now, nobody has been credited for it.
  const isPaidSince = record.kind === 'validation' && record.status === 'rejected' && !sent.isImported;
  return isPaidSince ? { ...opened, isImported: undefined } : opened;
}

function beginFirstAttempt(opened: PurchaseRecord, holder: string, moment: Moment): PurchaseRecord {
  return isLeased(opened, moment.now) ? opened : countScheduledAttempt(takeLease(opened, holder, moment), moment);
}

/** The caller gets the lease, unless a call is in flight. */
export function applyResend(
  record: PurchaseRecord,
  sent: SentPurchase,
  holder: string,
  moment: Moment,
): PurchaseRecord {
  const { now } = moment;
  if (isBeingErased(record, now)) return record;
  const isInFlight = isLeased(record, now);
  if (record.status !== 'pending' || (isOutOfAttempts(record) && !isInFlight))
    return beginFirstAttempt(reopenFor(record, sent, now), holder, moment);

  // A double click shares the call in flight. A resend of a validated purchase never does: it may report a renewal.
  const isSame = record.request?.body === sent.request.body && (!sent.signed || record.signed !== undefined);
  if (isInFlight && record.kind === 'validation' && isSame)
    return record.provisional ? record : askForProvisional(record, sent, now);
  // The caller's attempt is an extra one, so an eager client cannot use up the scheduled attempts.
  return takeLease(withSend(record, sent, now), holder, moment);
}

/** Changes a purchase's `validation` record. One that is validated stays as it is: the send goes to its revalidation. */
export function applySend(
  record: PurchaseRecord | undefined,
  sent: SentPurchase,
  holder: string,
  moment: Moment,
): PurchaseRecord {
  if (!record) return beginFirstAttempt(newRecord(sent, moment.now), holder, moment);
  return record.status === 'validated' ? record : applyResend(record, sent, holder, moment);
}

/** The caller will not make the first attempt after all, so the queue makes it at once. */
export function leaveFirstAttemptToQueue(record: PurchaseRecord, holder: string, { now }: Moment): PurchaseRecord {
  if (!holdsLease(record, holder) || record.status !== 'pending') return endLease(record, holder);
  return { ...record, lease: null, budgetSpent: 0, nextAttemptAt: now };
}

/** Opens the revalidation that a validated record owes. A revalidation that exists already holds a later send. */
export function openOwedRevalidation(
  revalidation: PurchaseRecord | undefined,
  validated: PurchaseRecord,
  { now }: Moment,
): PurchaseRecord {
  if (revalidation?.createdAt === validated.createdAt) return revalidation;
  return reopen(revalidationFrom(validated), now);
}
