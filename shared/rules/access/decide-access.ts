// Decides the answer to an access check: yes, no or unknown. Access checks and syncs both call `decideAccess`, after
// they have refreshed the providers or failed to.
//
// The sources' results are merged, so that each level has its best entry.
// If that entry is active, the answer is yes. Otherwise the answer is no, unless there is a reason why the user may
// have the level after all. Then it is unknown, because a "no" could lock out someone who has paid.
//
// Example: Ada's `premium` expired last week, and she has just paid again through Paddle. While that purchase is
// pending, a check of `premium` is unknown. It becomes yes once Adapty has validated the purchase and shows the level,
// or no if Adapty refuses it.

import type { Access, AccessList } from '../../contract/access.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import { allActive, isActive, type LevelStatus } from './level-status.ts';
import { type MergedResult, mergeResults } from './merge.ts';
import type { AccessQuery } from './query.ts';
import type { UnknownReason } from './source.ts';
import type { EvaluatedSource } from './sources.ts';
import { toAnswer } from './to-access.ts';
import { unknownReasonsFromPurchases } from './undecided-purchases.ts';

/** `data` is the yes or no for one level (`Access`), or a list of levels. `cause` is shown to the caller. */
export type Decision =
  | { readonly outcome: 'known'; readonly data: Access | AccessList }
  | { readonly outcome: 'unknown'; readonly cause: string };

/** Reads the user's undecided and recently changed purchases from the table. */
export type ReadPurchases = () => Promise<readonly PurchaseRecord[]>;

/** Every reason why the user may have a level that no entry shows, with the one to tell the caller first. */
async function unknownReasonsIn(
  query: AccessQuery,
  results: readonly EvaluatedSource[],
  { unknownReasons }: MergedResult,
  readPurchases: ReadPurchases,
): Promise<UnknownReason[]> {
  // A reason without `isAbout` concerns every level. That settles the matter, so the purchases need not be read.
  const aboutEveryLevel = unknownReasons.filter(({ isAbout }) => !isAbout);
  if (aboutEveryLevel.length > 0) return aboutEveryLevel;

  return [...unknownReasonsFromPurchases(query, results, await readPurchases()), ...unknownReasons];
}

/**
 * Answers a query with yes, no or unknown.
 *
 * - `results` come from `evaluateSources`.
 * - `readPurchases` costs a read of the table, so it is not called for a plain "yes".
 * - `isRelevant` picks the unknown reasons that count, which by default are all. A sync passes it so that a purchase of
 *   one level does not hold back the event that another level is lost.
 */
export async function decideAccess(
  query: AccessQuery,
  results: readonly EvaluatedSource[],
  readPurchases: ReadPurchases,
  isRelevant: (unknownReason: UnknownReason) => boolean = () => true,
): Promise<Decision> {
  const merged = mergeResults(results, query);
  const { statuses } = merged;
  const answerWith = (shown = statuses): Decision => ({ outcome: 'known', data: toAnswer(query, merged, shown) });

  // Everything that was queried is active. An unknown reason can only add a level, so none can change this "yes".
  if (allActive(statuses)) return answerWith();

  const unknownReason = (await unknownReasonsIn(query, results, merged, readPurchases)).find(isRelevant);

  // Some levels are active and others are not, which happens only in a list. One unknown level must not hide the
  // active ones, so the list is given without the levels that are uncertain.
  if (statuses.some(isActive)) {
    const isCertain = (status: LevelStatus) => isActive(status) || (!unknownReason && status.reason !== 'unknown');
    return answerWith(statuses.filter(isCertain));
  }

  // Nothing is active. The answer is "no", unless there is an unknown reason or an entry's own status is unknown.
  const cause = unknownReason?.cause ?? statuses.find(({ reason }) => reason === 'unknown')?.whyUnknown;
  return cause ? { outcome: 'unknown', cause } : answerWith();
}
