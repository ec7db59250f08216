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
import { toAnswer } from './decide-access.ts';
import { allActive } from './level-status.ts';
import type { AccessQuery } from './query.ts';
import type { Snapshot } from './snapshot.ts';
import type { Freshness } from './source.ts';
import { bestIn, reportOf, type SourceReport, sources } from './sources.ts';
import { isKnownSettled } from './undecided-purchases.ts';

/** What one source says according to the snapshot, and whether that is recent enough to use. */
type CachedReport = SourceReport & Freshness;

function cachedReportsOf(query: AccessQuery, snapshot: Snapshot): CachedReport[] {
  return sources.map((source) => {
    const freshness = source.freshness(snapshot, query);
    return { ...freshness, ...reportOf(source, snapshot, query, freshness.failureReason) };
  });
}

/**
 * The reports that an answer may be built from, which are those that need no refresh.
 *
 * Temporary and provisional access, the two sources without a provider, are left out as well if a source that needs a
 * refresh has an entry for the level. Otherwise a day of temporary access would answer the check, and hide the later
 * expiry of a subscription that the user has paid for.
 */
function usableReportsIn(reports: readonly CachedReport[], levelId: string | undefined): CachedReport[] {
  const mayHidePaidEntry = reports.some(
    ({ needsRefresh, statuses }) => needsRefresh && statuses.some(({ level }) => level.id === levelId),
  );
  return reports.filter(({ needsRefresh, source }) => !needsRefresh && (source.provider || !mayHidePaidEntry));
}

/**
 * Whether a source's lack of an active entry can be trusted. The source must be fresh, its last call must not have
 * failed, no write such as a grant may be on its way, and it must have no unknown reason.
 */
const supportsNo = ({ needsRefresh, failureReason, expectsChange, unknownReasons }: CachedReport): boolean =>
  !needsRefresh && !failureReason && !expectsChange && unknownReasons.length === 0;

/** The answer from the snapshot, or undefined if the check must go on to the providers. */
export function snapshotAnswer(query: AccessQuery, snapshot: Snapshot): Access | AccessList | undefined {
  const { levelId, noCache, maxAgeSeconds } = query;
  const callerWantsRefresh = noCache || maxAgeSeconds === 0;
  if (callerWantsRefresh) return undefined;

  // A list of all levels would be incomplete without one of the sources, so it needs them all to be fresh.
  const reports = cachedReportsOf(query, snapshot);
  const wantsAllLevels = levelId === undefined;
  if (wantsAllLevels && reports.some(({ needsRefresh }) => needsRefresh)) return undefined;

  const usable = usableReportsIn(reports, levelId);
  const statuses = bestIn(usable, query);
  // Even a fresh source can have single entries that are outdated, as when an expiry has passed since it was read.
  const outdatedEntries = usable.flatMap(({ outdatedLevels = [] }) => outdatedLevels);

  // A "yes" is served unless it rests on such an entry.
  if (allActive(statuses)) {
    const restsOnOutdatedEntry = statuses.some(({ level }) => outdatedEntries.includes(level));
    return restsOnOutdatedEntry ? undefined : toAnswer(query, statuses, usable);
  }

  // What is left is a "no", or a list that is empty or has an inactive level.
  const callerAcceptsCachedNo = maxAgeSeconds !== undefined;
  if (!callerAcceptsCachedNo || !reports.every(supportsNo)) return undefined;
  const hasOutdatedEntry = outdatedEntries.some(({ id }) => wantsAllLevels || id === levelId);
  const hasUnknownEntry = statuses.some(({ reason }) => reason === 'unknown');
  if (hasOutdatedEntry || hasUnknownEntry) return undefined;

  // An undecided purchase would make the answer unknown. Purchases are not read here, so the snapshot must record that
  // an earlier check found none, and that none has been submitted since.
  return isKnownSettled(snapshot, query) ? toAnswer(query, statuses, usable) : undefined;
}
