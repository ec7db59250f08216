// Decides what a purchase's record says about provisional access: which levels the backend requested with the
// `Provisional-Access` header, and whether the provider has since accepted or refused that submission. The rules in
// `rules/access/provisional/` start and end the access itself from these facts.
//
// For example, Ada's purchase is submitted at 12:00 with `Provisional-Access: premium`, and the attempt times out.
// `hasFailedSinceOpened` is then true, so she is given `premium`. If the provider accepts an attempt that began at
// 12:05, `validatedAfter` returns 12:05. If it refuses that attempt, `isDiscredited` is true, and her access ends.

import type { Submission } from '../../contract/submission.ts';
import { isRefunded, type PurchaseRecord } from './purchase-record.ts';

/** Stores the levels that a submission requests. A submission without the header leaves an earlier request standing. */
export function requestProvisional(record: PurchaseRecord, submission: Submission, now: number): PurchaseRecord {
  const { provisionalLevels: levels } = submission;
  return levels ? { ...record, provisional: { levels, submittedAt: now } } : record;
}

/**
 * The attempts that bear on a submission made at `time`. In a `validation` record that is all of them. A `revalidation`
 * record also lists the attempts for earlier submissions, whose results say nothing about this one.
 */
const attemptsSince = ({ kind, attempts }: PurchaseRecord, time: number) =>
  attempts.filter(({ at }) => kind === 'validation' || Date.parse(at) >= time);

/** The start time of the attempt in which the provider accepted the submission made at `submittedAt`, if it has. */
export function validatedAfter(record: PurchaseRecord, submittedAt: number): number | undefined {
  const success = attemptsSince(record, submittedAt).find(({ error }) => error === null);
  return success && Date.parse(success.at);
}

/**
 * Whether the submission made at `submittedAt` has lost its right to provisional access. One refusal is enough,
 * although the purchase is still retried. A rejection also counts, which covers another user's token and an operator's
 * dismissal, and so does a refund.
 */
export const isDiscredited = (record: PurchaseRecord, submittedAt: number): boolean =>
  record.status === 'rejected' ||
  isRefunded(record) ||
  (record.kind === 'validation' && record.firstRefusedAt !== null) ||
  attemptsSince(record, submittedAt).some(({ error }) => error?.kind === 'refused');

/** Whether any attempt has ended in an error since the record was created or last reopened. */
export const hasFailedSinceOpened = ({ attempts, openedAt }: PurchaseRecord): boolean =>
  attempts.some(({ at, error }) => error !== null && Date.parse(at) >= openedAt);
