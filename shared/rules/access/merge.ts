// Merges the results of the sources into one. Access checks, events and the sync schedule are all worked out from the
// merged result, so they cannot disagree about a user.
//
// Example: Adapty's result has `premium` as expired, and Botsi's has it as unexpired until 1 June. The merged result
// has one status for `premium`, which is Botsi's. If Adapty is failing too, every other level's "no" is stale.

import { earliestAfter } from '../../lib/time.ts';
import { bestOfEach } from './best-status.ts';
import { isActive, type LevelStatus } from './level-status.ts';
import type { AccessQuery } from './query.ts';
import type { Snapshot } from './snapshot.ts';
import type { SourceResult, UnknownReason } from './source.ts';
import { evaluateSources, type MissedRefreshes } from './sources.ts';

export interface MergedResult {
  /** The best entry of each level that the query covers, sorted by level id. */
  readonly statuses: readonly LevelStatus[];
  /** Every entry of every source, including those that a better one has beaten. */
  readonly allStatuses: readonly LevelStatus[];
  readonly unknownReasons: readonly UnknownReason[];
  /** The time of the data that the result as a whole rests on. */
  readonly asOf: number;
  /** Any source could give a level, so every "no" is stale as soon as one source is failing or incomplete. */
  readonly isEveryNoStale: boolean;
  /** Some provider should have been refreshed, and was not. */
  readonly hasFailure: boolean;
  readonly mayRenewAtRefresh: boolean;
  /** The earliest of the sources' times. `SourceResult` explains the two. */
  readonly nextSyncAt: number | undefined;
  readonly requiredSyncAt: number | undefined;
}

export function mergeResults(results: readonly SourceResult[], query: AccessQuery): MergedResult {
  const allStatuses = results.flatMap(({ statuses }) => statuses);
  const hasFailure = results.some(({ failureReason }) => failureReason !== undefined);
  const isEveryNoStale = hasFailure || results.some(({ isIncomplete }) => isIncomplete);
  const statuses = bestOfEach(allStatuses, query).map((status) =>
    isEveryNoStale && !isActive(status) ? { ...status, stale: true } : status,
  );
  const earliest = (field: 'nextSyncAt' | 'requiredSyncAt'): number | undefined =>
    earliestAfter(
      query.now,
      results.flatMap((result) => result[field] ?? []),
    );

  return {
    statuses,
    allStatuses,
    unknownReasons: results.flatMap(({ unknownReasons = [] }) => unknownReasons),
    // A source that reads all levels at once dates the whole result. Failing that, the first entry does.
    asOf: results.find(({ asOf }) => asOf !== undefined)?.asOf ?? statuses[0]?.asOf ?? query.now,
    isEveryNoStale,
    hasFailure,
    mayRenewAtRefresh: results.some(({ mayRenewAtRefresh }) => mayRenewAtRefresh),
    nextSyncAt: earliest('nextSyncAt'),
    requiredSyncAt: earliest('requiredSyncAt'),
  };
}

/** The best entry from any source for each level that the query covers. */
export const statusesIn = (snapshot: Snapshot, query: AccessQuery, missed?: MissedRefreshes): readonly LevelStatus[] =>
  mergeResults(evaluateSources(snapshot, query, missed), query).statuses;
