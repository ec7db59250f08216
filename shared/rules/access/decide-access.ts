// Decides the answer to an access check: yes, no or unknown. Access checks and syncs both call `decideAccess`, after
// they have refreshed the providers or failed to.
//
// Each of the four sources gives a report, with the status of each of its entries, and the best entry of a level wins.
// If that entry is active, the answer is yes. Otherwise the answer is no, unless there is a reason why the user may
// have the level after all. Then it is unknown, because a "no" could lock out someone who has paid.
//
// Example: Ada's `premium` expired last week, and she has just paid again through Paddle. While that purchase is
// pending, a check of `premium` is unknown. It becomes yes once Adapty has validated the purchase and shows the level,
// or no if Adapty refuses it.

import type { Access, AccessList } from '../../contract/access.ts';
import { toIso } from '../../lib/time.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import { allActive, isActive, type LevelStatus } from './level-status.ts';
import type { AccessQuery } from './query.ts';
import type { UnknownReason } from './source.ts';
import { bestIn, type Evidence, reportsOn, type SourceReport } from './sources.ts';
import { unknownReasonsFromPurchases } from './undecided-purchases.ts';

/** `data` is the yes or no for one level (`Access`), or a list of levels. `cause` is shown to the caller. */
export type Decision =
  | { readonly outcome: 'known'; readonly data: Access | AccessList }
  | { readonly outcome: 'unknown'; readonly cause: string };

/**
 * Puts a status into the public form that answers and events use. That form has no reason `unknown`, so such a status
 * comes out as inactive with the reason `none`. An access check never shows that as a "no": `decideAccess` leaves the
 * level out, or answers unknown.
 */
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

/**
 * Builds the public answer from the best status of each level: one `Access` if the query names a level, and otherwise a
 * list. `isPartial` says that levels were left out of the list because they are unknown, which makes the list stale.
 */
export function toAnswer(
  { levelId, now }: AccessQuery,
  statuses: readonly LevelStatus[],
  reports: readonly SourceReport[],
  isPartial = false,
): Access | AccessList {
  // Any source could give the level, so a "no" is stale as soon as one source is failing or is unsure what was bought.
  const isEveryNoStale = reports.some(
    ({ failureReason, hasUnmappedProduct }) => failureReason !== undefined || hasUnmappedProduct,
  );
  const levels = statuses.map((status) =>
    toAccess(isEveryNoStale && !isActive(status) ? { ...status, stale: true } : status),
  );
  // The answer is dated by Adapty's profile, which covers all levels, or failing that by the first entry.
  const asOf = reports.find((report) => report.asOf !== undefined)?.asOf ?? statuses[0]?.asOf ?? now;
  const freshness = { as_of: toIso(asOf), stale: isEveryNoStale || isPartial };
  if (levelId === undefined) return { levels, ...freshness };
  const noEntry = { active: false, expires_at: null, store: null, reason: 'none', environment: null } as const;
  return levels[0] ?? { access_level_id: levelId, ...noEntry, ...freshness };
}

/** Every reason why the user may have a level that no entry shows, with the one to tell the caller first. */
async function unknownReasonsIn(
  query: AccessQuery,
  reports: readonly SourceReport[],
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<UnknownReason[]> {
  // A provider that is failing, and whose last answer is missing or too old, could give any level. That is reason
  // enough, so the purchases need not be read.
  const withoutUsableAnswer = reports.find(({ isTooOld }) => isTooOld);
  if (withoutUsableAnswer)
    return [{ cause: `${withoutUsableAnswer.failureReason}; there is no recent snapshot of this user` }];
  const unknownReasons = [
    ...unknownReasonsFromPurchases(query, reports, await readPurchases()),
    ...reports.flatMap((report) => report.unknownReasons),
  ];
  // The caller is shown only the first cause. Reasons that concern every level, which are those without `isAbout`, go
  // before those that concern one purchase.
  return unknownReasons.sort((a, b) => Number(Boolean(a.isAbout)) - Number(Boolean(b.isAbout)));
}

/**
 * Answers a query with yes, no or unknown.
 *
 * - `evidence` is the user's snapshot, and which providers could not be refreshed.
 * - `readPurchases` gives the user's undecided and recently changed purchases. It costs a read of the table, so it is
 *   not called for a plain "yes".
 * - `isRelevant` picks the unknown reasons that count, which by default are all. A sync passes it so that a purchase of
 *   one level does not hold back the event that another level is lost.
 */
export async function decideAccess(
  query: AccessQuery,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
  isRelevant: (unknownReason: UnknownReason) => boolean = () => true,
): Promise<Decision> {
  const reports = reportsOn(query, evidence);
  const statuses = bestIn(reports, query);
  const answerWith = (shown: LevelStatus[]): Decision => {
    const isPartial = shown.length < statuses.length;
    return { outcome: 'known', data: toAnswer(query, shown, reports, isPartial) };
  };

  // Everything that was queried is active. An unknown reason can only add a level, so none can change this "yes".
  if (allActive(statuses)) return answerWith(statuses);

  const unknownReason = (await unknownReasonsIn(query, reports, readPurchases)).find(isRelevant);

  // Some levels are active and others are not, which happens only in a list. One unknown level must not hide the
  // active ones, so the list is given without the levels that are uncertain.
  if (statuses.some(isActive)) {
    const isCertain = (status: LevelStatus) => isActive(status) || (!unknownReason && status.reason !== 'unknown');
    return answerWith(statuses.filter(isCertain));
  }

  // Nothing is active. The answer is "no", unless there is an unknown reason or an entry's own status is unknown.
  const cause = unknownReason?.cause ?? statuses.find(({ reason }) => reason === 'unknown')?.whyUnknown;
  return cause ? { outcome: 'unknown', cause } : answerWith(statuses);
}
