// Decides whether an access check can be answered from the user's snapshot alone, with no call to a provider and no
// further read of the table. Every check tries this first. If it gives nothing, the check refreshes the providers and
// uses `decide-access.ts`.
//
// A "yes" needs only one fresh source that gives the level. A "no" is held to a higher standard, because it could lock
// out someone who has just paid: the caller must accept it by sending `Cache-Control: max-age`, and nothing may suggest
// that any source has more to say.
//
// Example: Adapty's profile of Ada was read 2 minutes ago, and stays fresh for 5 (`access.freshSeconds`). It shows only
// `premium`. A check of `premium` gets a "yes" from the snapshot. A check of `gold` calls Adapty, unless the caller
// sends a header such as `max-age=3600` and an earlier check has found none of Ada's purchases undecided.

import type { Access, AccessList } from '../../contract/access.ts';
import { allActive } from './level-status.ts';
import { mergeResults } from './merge.ts';
import type { AccessQuery } from './query.ts';
import type { Snapshot } from './snapshot.ts';
import { type EvaluatedSource, evaluateSources } from './sources.ts';
import { toAnswer } from './to-access.ts';
import { isKnownSettled } from './undecided-purchases.ts';

/**
 * The results that an answer may be built from, which are those that need no refresh.
 *
 * The sources without a provider are left out as well if a source that needs a refresh has an entry for the level.
 * Otherwise a day of temporary access would answer the check, and hide the later expiry of a subscription that the user
 * has paid for.
 */
function usableIn(results: readonly EvaluatedSource[], levelId: string | undefined): EvaluatedSource[] {
  const mayHidePaidEntry = results.some(
    ({ needsRefresh, statuses }) => needsRefresh && statuses.some(({ level }) => level.id === levelId),
  );
  return results.filter(({ needsRefresh, provider }) => !needsRefresh && (provider || !mayHidePaidEntry));
}

/** The answer from the snapshot, or undefined if the check must go on to the providers. */
export function snapshotAnswer(query: AccessQuery, snapshot: Snapshot): Access | AccessList | undefined {
  const { levelId, noCache, maxAgeSeconds } = query;
  const callerWantsRefresh = noCache || maxAgeSeconds === 0;
  if (callerWantsRefresh) return undefined;

  const results = evaluateSources(snapshot, query);
  const usable = usableIn(results, levelId);
  const hasEverySource = usable.length === results.length;
  const merged = mergeResults(usable, query);

  // One fresh source is enough for a "yes" about one level. A list would be incomplete without any one of them.
  if (allActive(merged.statuses)) return levelId !== undefined || hasEverySource ? toAnswer(query, merged) : undefined;

  // What is left is a "no", or a list that is empty or has an inactive level.
  const callerAcceptsCachedNo = maxAgeSeconds !== undefined;
  const mayBeUnknown =
    merged.hasFailure || merged.unknownReasons.length > 0 || merged.statuses.some(({ reason }) => reason === 'unknown');
  if (!callerAcceptsCachedNo || !hasEverySource || mayBeUnknown) return undefined;

  // An undecided purchase would make the answer unknown. Purchases are not read here, so the snapshot must record that
  // an earlier check found none, and that none has been submitted since.
  return isKnownSettled(snapshot, query) ? toAnswer(query, merged) : undefined;
}
