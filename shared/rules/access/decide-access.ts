// From what the sources report to an answer: yes, no or unknown.

import type { Access, AccessList } from '../../contract/access.ts';
import { toIso } from '../../lib/time.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import { type AccessQuery, allActive, isActive, type LevelStatus } from './level-status.ts';
import type { UnknownReason } from './source.ts';
import { bestIn, type Evidence, reportsOn, type SourceReport } from './sources.ts';
import { unknownReasonsFromPurchases } from './undecided-purchases.ts';

export type Decision =
  | { readonly outcome: 'known'; readonly data: Access | AccessList }
  | { readonly outcome: 'unknown'; readonly cause: string };

export function toAccess(status: LevelStatus): Access {
  const { level, reason, asOf, stale } = status;
  return {
    access_level_id: level.id,
    active: isActive(status),
    expires_at: level.expiresAt === null || reason === 'lifetime' ? null : toIso(level.expiresAt),
    store: level.store,
    reason: reason === 'unknown' ? 'none' : reason,
    environment: level.environment,
    ...(status.isProvisional && { provisional: true }),
    ...(status.isSigned && { signed: true }),
    as_of: toIso(asOf),
    stale,
  };
}

/** `isPartial` says that some levels were left out. */
export function toAnswer(
  { levelId, now }: AccessQuery,
  statuses: readonly LevelStatus[],
  reports: readonly SourceReport[],
  isPartial = false,
): Access | AccessList {
  // Any source could give the level, so a "no" is current only if all of them are.
  const isNoStale = reports.some(({ failureReason, isUnconfirmed }) => failureReason !== undefined || isUnconfirmed);
  const levels = statuses.map((status) =>
    toAccess(isNoStale && !isActive(status) ? { ...status, stale: true } : status),
  );
  const asOf = reports.find((report) => report.asOf !== undefined)?.asOf ?? statuses[0]?.asOf ?? now;
  const freshness = { as_of: toIso(asOf), stale: isNoStale || isPartial };
  if (levelId === undefined) return { levels, ...freshness };
  const none = { active: false, expires_at: null, store: null, reason: 'none', environment: null } as const;
  return levels[0] ?? { access_level_id: levelId, ...none, ...freshness };
}

async function unknownReasonsIn(
  query: AccessQuery,
  reports: readonly SourceReport[],
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<UnknownReason[]> {
  const blind = reports.find(({ isTooOld }) => isTooOld);
  if (blind) return [{ cause: `${blind.failureReason}; there is no recent snapshot of this user` }];
  const unknownReasons = [
    ...unknownReasonsFromPurchases(query, reports, await readPurchases()),
    ...reports.flatMap((report) => report.unknownReasons),
  ];
  // The caller is told of the first, so those about every level go before those about one purchase.
  return unknownReasons.sort((a, b) => Number(Boolean(a.isAbout)) - Number(Boolean(b.isAbout)));
}

/** The user's purchases are read only when the answer is about to be "no". `counts` can set some doubts aside. */
export async function decideAccess(
  query: AccessQuery,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
  counts: (unknownReason: UnknownReason) => boolean = () => true,
): Promise<Decision> {
  const reports = reportsOn(query, evidence);
  const statuses = bestIn(reports, query);
  const known = (shown: LevelStatus[]): Decision => ({
    outcome: 'known',
    data: toAnswer(query, shown, reports, shown.length < statuses.length),
  });
  if (allActive(statuses)) return known(statuses);

  const unknownReason = (await unknownReasonsIn(query, reports, readPurchases)).find(counts);
  // A doubt about one level must not hide the others from a list, so the doubtful ones are left out.
  if (statuses.some(isActive))
    return known(statuses.filter((status) => isActive(status) || (!unknownReason && status.reason !== 'unknown')));

  const cause = unknownReason?.cause ?? statuses.find(({ reason }) => reason === 'unknown')?.whyUnknown;
  return cause ? { outcome: 'unknown', cause } : known(statuses);
}
