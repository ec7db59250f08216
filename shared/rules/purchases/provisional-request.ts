// What a purchase's record says about the provisional access that its sender asked for.

import type { Submission } from '../../contract/submission.ts';
import type { PurchaseRecord } from './purchase-record.ts';

/** A send without the header leaves an earlier send's request standing. */
export function requestProvisional(record: PurchaseRecord, submission: Submission, now: number): PurchaseRecord {
  const { provisionalLevels: levels } = submission;
  return levels ? { ...record, provisional: { levels, submittedAt: now } } : record;
}

/** A revalidation's list of attempts also holds those of earlier sends. */
const attemptsSince = ({ kind, attempts }: PurchaseRecord, time: number) =>
  attempts.filter(({ at }) => kind === 'validation' || Date.parse(at) >= time);

/** When the call began in which the provider accepted what was sent at `submittedAt`, if it has. */
export function validatedAfter(record: PurchaseRecord, submittedAt: number): number | undefined {
  const success = attemptsSince(record, submittedAt).find(({ error }) => error === null);
  return success && Date.parse(success.at);
}

/** The provider has refused what was sent at `submittedAt` even once, its token is another user's, or an operator has dismissed it. */
export const isDiscredited = (record: PurchaseRecord, submittedAt: number): boolean =>
  record.status === 'rejected' ||
  (record.kind === 'validation' && record.firstRefusedAt !== null) ||
  attemptsSince(record, submittedAt).some(({ error }) => error?.kind === 'refused');

export const hasFailedSinceOpened = ({ attempts, openedAt }: PurchaseRecord): boolean =>
  attempts.some(({ at, error }) => error !== null && Date.parse(at) >= openedAt);
