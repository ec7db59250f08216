// What a purchase's record says about the provisional access that its sender asked for.

import type { SentPurchase } from '../../contract/submission.ts';
import type { PurchaseRecord } from './purchase-record.ts';

/** A send without the header leaves an earlier send's request standing. */
export function askForProvisional(record: PurchaseRecord, sent: SentPurchase, now: number): PurchaseRecord {
  const { provisionalLevels: levels } = sent;
  return levels ? { ...record, provisional: { levels, sentAt: now } } : record;
}

/** A revalidation's list of attempts also holds those of earlier sends. */
const attemptsSince = ({ kind, attempts }: PurchaseRecord, time: number) =>
  attempts.filter(({ at }) => kind === 'validation' || Date.parse(at) >= time);

/** When the call began in which the provider accepted what was sent at `sentAt`, if it has. */
export function validatedAfter(record: PurchaseRecord, sentAt: number): number | undefined {
  const success = attemptsSince(record, sentAt).find(({ error }) => error === null);
  return success && Date.parse(success.at);
}

/** The provider has refused what was sent at `sentAt` even once, its token is another user's, or an operator has dismissed it. */
export const isDiscredited = (record: PurchaseRecord, sentAt: number): boolean =>
  record.status === 'rejected' ||
  (record.kind === 'validation' && record.firstRefusedAt !== null) ||
  attemptsSince(record, sentAt).some(({ error }) => error?.kind === 'refused');

export const hasFailedSinceOpened = ({ attempts, openedAt }: PurchaseRecord): boolean =>
  attempts.some(({ at, error }) => error !== null && Date.parse(at) >= openedAt);
