// When the snapshot can answer by itself, with no provider and no other read.

import type { Access, AccessList } from '../../contract/access.ts';
import { toAnswer } from './decide-access.ts';
import { type AccessQuery, allActive } from './level-status.ts';
import type { Snapshot } from './snapshot.ts';
import { bestIn, reportOf, sources } from './sources.ts';
import { isKnownSettled } from './undecided-purchases.ts';

/** A "yes" from a fresh snapshot. A "no" too, if the caller has sent `max-age` and nothing casts doubt on it. */
export function snapshotAnswer(query: AccessQuery, snapshot: Snapshot): Access | AccessList | undefined {
  const { levelId, noCache, maxAgeSeconds } = query;
  if (noCache || maxAgeSeconds === 0) return undefined;
  const reports = sources.map((source) => {
    const freshness = source.freshness(snapshot, query);
    return { ...freshness, ...reportOf(source, snapshot, query, freshness.failureReason) };
  });
  const outOfDate = reports.filter(({ needsRefresh }) => needsRefresh);
  if (levelId === undefined && outOfDate.length > 0) return undefined;

  // What the gateway itself gives would hide a later expiry that the user has paid for.
  const mayHidePaid = outOfDate.some(({ statuses }) => statuses.some(({ level }) => level.id === levelId));
  const fresh = reports.filter(({ needsRefresh, source }) => !needsRefresh && (source.provider || !mayHidePaid));
  const statuses = bestIn(fresh, query);
  const outdated = fresh.flatMap(({ outdatedLevels = [] }) => outdatedLevels);
  if (allActive(statuses))
    return statuses.some(({ level }) => outdated.includes(level)) ? undefined : toAnswer(query, statuses, fresh);

  const isCertain =
    maxAgeSeconds !== undefined &&
    reports.every(
      ({ needsRefresh, failureReason, expectsChange, unknownReasons }) =>
        !needsRefresh && !failureReason && !expectsChange && unknownReasons.length === 0,
    ) &&
    !outdated.some(({ id }) => levelId === undefined || id === levelId) &&
    !statuses.some(({ reason }) => reason === 'unknown') &&
    isKnownSettled(snapshot, query);
  return isCertain ? toAnswer(query, statuses, fresh) : undefined;
}
