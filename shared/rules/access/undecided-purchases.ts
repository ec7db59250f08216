// A user who may just have paid is never told "no". These rules say when their purchases leave that in doubt.

import { providerOf } from '../../contract/stores.ts';
import { DAY } from '../../lib/time.ts';
import { isRefused, type PurchaseRecord } from '../purchases/purchase-record.ts';
import { type AccessQuery, maxAgeMs } from './level-status.ts';
import type { Snapshot } from './snapshot.ts';
import { changedSinceSnapshot, type UnknownReason } from './source.ts';
import { type SourceReport, sourcesByName } from './sources.ts';

/** For a user with no more than this, every "no" reads the purchases. That is exact, and costs about one read. */
const FEW_PURCHASES = 10;

export function lastTriedAt({ openedAt, attempts }: PurchaseRecord): number {
  return Math.max(openedAt, ...attempts.map(({ at }) => Date.parse(at)));
}

function undecidedCauseOf(record: PurchaseRecord, now: number): string | undefined {
  const { id, status, updatedAt } = record;
  if (status === 'validated') return updatedAt > now ? `purchase ${id} is being validated` : undefined;
  const remedy = status === 'dead_lettered' ? ': replay or dismiss it' : '';
  return isRefused(record) ? undefined : `the latest send of purchase ${id} is ${status}${remedy}`;
}

export function unknownReasonsFromPurchases(
  { now, settings }: AccessQuery,
  reports: readonly SourceReport[],
  purchases: readonly PurchaseRecord[],
): UnknownReason[] {
  const unseen = reports.flatMap(({ source, failureReason, asOf = Number.POSITIVE_INFINITY }) => {
    const isUnseen = (record: PurchaseRecord) =>
      providerOf(record.store) === source.provider && lastTriedAt(record) > asOf;
    return failureReason && purchases.some(isUnseen) ? changedSinceSnapshot(failureReason) : [];
  });
  const undecided = purchases.flatMap((record): UnknownReason[] => {
    const cause = undecidedCauseOf(record, now);
    const source = sourcesByName[providerOf(record.store)];
    return cause ? [{ cause, isAbout: ({ id }) => source.mayGive(record, id, settings) }] : [];
  });
  return [...unseen, ...undecided];
}

/** Whether a check has found none of the user's purchases undecided, and none has been sent since. */
export function isKnownSettled({ allSettled, lastSubmittedAt = 0 }: Snapshot, query: AccessQuery): boolean {
  if (allSettled?.lastSubmittedAt !== lastSubmittedAt) return false;
  // With Adapty, the age of its profile limits how long this is believed.
  return query.settings.adapty.enabled || query.now - allSettled.at < maxAgeMs(query);
}

export const areMany = (count: number): boolean => count > FEW_PURCHASES;

/** A user's many purchases are read after each send, and once a day in case a send could not be noted in the snapshot. */
export function maySkipPurchases({ allSettled, lastSubmittedAt = 0 }: Snapshot, { now }: AccessQuery): boolean {
  return allSettled?.lastSubmittedAt === lastSubmittedAt && areMany(allSettled.count ?? 0) && now - allSettled.at < DAY;
}
