// Decides when a user's purchases turn a "no" into unknown, so that someone who may just have paid is never told "no".
// It also decides when an access check can do without reading those purchases from the table.
//
// Example: Ada pays at 12:00, but the provider times out, so her purchase is pending. A check at 12:01 finds no level
// and reads her purchases, and the pending one makes the answer unknown. At 12:02 the provider refuses the token. The
// purchase is still retried for a while, but from then on the answer is "no".

import { providerOf } from '../../contract/stores.ts';
import { DAY } from '../../lib/time.ts';
import { isRefunded, isRefused, type PurchaseRecord } from '../purchases/purchase-record.ts';
import { type AccessQuery, maxAgeMs } from './query.ts';
import type { Snapshot } from './snapshot.ts';
import { changedSinceSnapshot, type UnknownReason } from './source.ts';
import { type EvaluatedSource, sourcesByName } from './sources.ts';

/**
 * Up to this many purchases cost about one read, so a check that is about to say "no" may as well read them and be
 * sure.
 */
const FEW_PURCHASES = 10;

/** When the purchase's latest attempt began, or when it was first submitted or last reopened, if that is later. */
export function lastTriedAt({ openedAt, attempts }: PurchaseRecord): number {
  return Math.max(openedAt, ...attempts.map(({ at }) => Date.parse(at)));
}

/**
 * Why this purchase may give a level that the snapshot does not show, in words for the caller. Undefined if it cannot.
 */
function undecidedCauseOf(record: PurchaseRecord, now: number): string | undefined {
  const { id, status, updatedAt } = record;
  if (isRefunded(record)) return undefined;
  // `now` is when the check began. A purchase validated after that may be missing from the snapshot that the check
  // read.
  if (status === 'validated') return updatedAt > now ? `purchase ${id} is being validated` : undefined;
  const remedy = status === 'dead_lettered' ? ': replay or dismiss it' : '';
  return isRefused(record) ? undefined : `the latest submission of purchase ${id} is ${status}${remedy}`;
}

/**
 * The unknown reasons that come from the user's purchases. `purchases` must include those that are undecided, and those
 * that have changed since a provider's profile was read.
 */
export function unknownReasonsFromPurchases(
  { now, settings }: AccessQuery,
  results: readonly EvaluatedSource[],
  purchases: readonly PurchaseRecord[],
): UnknownReason[] {
  // A provider is failing, and a purchase was tried there after its stored profile was read. Whatever the purchase's
  // status, that profile cannot show what it gave. Only Adapty's result has an `asOf`, so this never applies to others.
  const triedSinceSnapshot = results.flatMap(({ provider, failureReason, asOf = Number.POSITIVE_INFINITY }) => {
    const isMissingFromProfile = (record: PurchaseRecord) =>
      providerOf(record.store) === provider && lastTriedAt(record) > asOf;
    return failureReason && purchases.some(isMissingFromProfile) ? changedSinceSnapshot(failureReason) : [];
  });
  // A purchase may yet be validated, or has been during this check. It concerns only the levels that it could give.
  const undecided = purchases.flatMap((record): UnknownReason[] => {
    const cause = undecidedCauseOf(record, now);
    const source = sourcesByName[providerOf(record.store)];
    return cause ? [{ cause, isAbout: ({ id }) => source.mayGive?.(record, id, settings) ?? true }] : [];
  });
  return [...triedSinceSnapshot, ...undecided];
}

/**
 * Whether the snapshot alone shows that the user has no undecided purchase, as a "no" from the snapshot requires. An
 * earlier check must have found none, which it records in `allSettled`, and none may have been submitted since.
 */
export function isKnownSettled({ allSettled, lastSubmittedAt = 0 }: Snapshot, query: AccessQuery): boolean {
  if (allSettled?.lastSubmittedAt !== lastSubmittedAt) return false;
  // The write that records a submission in the snapshot can fail, so `allSettled` is not trusted for ever. With Adapty,
  // a "no" from the snapshot already ends when the profile is older than the caller's `max-age`. Without Adapty, that
  // limit is applied to `allSettled` itself.
  return query.settings.adapty.enabled || query.now - allSettled.at < maxAgeMs(query);
}

/** Whether a user has so many purchases that reading them before every "no" is worth avoiding. */
export const areManyPurchases = (count: number): boolean => count > FEW_PURCHASES;

/**
 * Whether a check or a sync may assume that no purchase is undecided, without reading them. That is only for a user
 * with many purchases, after a check has found none undecided. They are read again after each submission, and once a
 * day in case the write that records a submission in the snapshot has failed.
 */
export function maySkipPurchases({ allSettled, lastSubmittedAt = 0 }: Snapshot, { now }: AccessQuery): boolean {
  const isNothingSubmittedSince = allSettled?.lastSubmittedAt === lastSubmittedAt;
  return isNothingSubmittedSince && areManyPurchases(allSettled.count ?? 0) && now - allSettled.at < DAY;
}
