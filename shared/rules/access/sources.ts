// Lists the four sources of access, and gathers what they say about a user. The rules for checks, events, syncs and
// erasure go through this list and name no source, so they need no change when one is added.
//
// Example: Adapty answers 500 during a check of Ada. The `Evidence` is then her snapshot, and a failed refresh for
// Adapty. `reportsOn` gives four reports, of which Adapty's has her stored `premium` as stale. `bestIn` picks the best
// entry for `premium` from all four, so the check can still say yes.

import type { ProviderName } from '../../contract/stores.ts';
import { adaptySource } from './adapty/source.ts';
import { botsiSource } from './botsi/source.ts';
import { allActive, bestOfEach, type LevelStatus } from './level-status.ts';
import { provisionalSource } from './provisional/source.ts';
import type { AccessQuery } from './query.ts';
import type { Snapshot } from './snapshot.ts';
import type { Report, Source } from './source.ts';
import { temporarySource } from './temporary/source.ts';

export type SourceName = ProviderName | 'temporary' | 'provisional';

export const sourcesByName: Record<SourceName, Source> = {
  adapty: adaptySource,
  botsi: botsiSource,
  temporary: temporarySource,
  provisional: provisionalSource,
};

export const SOURCE_NAMES = Object.keys(sourcesByName) as SourceName[];
export const sources: readonly Source[] = Object.values(sourcesByName);

/** Why a snapshot has no current answer from a provider, although one was wanted. */
export type MissedRefresh =
  /** The gateway tried, and failed. `reason` is shown to the caller, as in "the provider answered 500". */
  | { readonly kind: 'failed'; readonly reason: string }
  /** The provider was not called, because its circuit breaker is open. */
  | { readonly kind: 'circuit_open' }
  /** The gateway chose not to call the provider, and wants to know what the snapshot can say without it. */
  | { readonly kind: 'skipped' };

export const failedRefresh = (reason: string): MissedRefresh => ({ kind: 'failed', reason });

/** All that a decision about a user's access is made from. */
export interface Evidence {
  readonly snapshot: Snapshot;
  /** It has no entry for a provider that has just answered, or that did not need to be called. */
  readonly missed?: Partial<Record<ProviderName, MissedRefresh | undefined>>;
}

/** The evidence for deciding without calling these providers. The rules treat them as if their calls had failed. */
export const skipping = (providers: readonly ProviderName[], snapshot: Snapshot): Required<Evidence> => ({
  snapshot,
  missed: Object.fromEntries(providers.map((provider) => [provider, { kind: 'skipped' }])),
});

/** Puts a missed refresh into the words that the caller is shown if the answer turns out to be unknown. */
function failureReasonOf(missed: MissedRefresh | undefined): string | undefined {
  if (!missed) return undefined;
  if (missed.kind === 'failed') return missed.reason;
  return missed.kind === 'circuit_open' ? 'the provider keeps failing' : 'the provider was not called';
}

/** A source's report, with the source that gave it. */
export interface SourceReport extends Report {
  readonly source: Source;
  /** Why the source's provider was not refreshed. Undefined if it was, or did not need to be. */
  readonly failureReason: string | undefined;
}

export function reportOf(
  source: Source,
  snapshot: Snapshot,
  query: AccessQuery,
  failureReason: string | undefined,
): SourceReport {
  return { ...source.report(snapshot, query, failureReason), source, failureReason };
}

/** One report from each source. */
export const reportsOn = (query: AccessQuery, { snapshot, missed }: Evidence): SourceReport[] =>
  sources.map((source) =>
    reportOf(source, snapshot, query, source.provider && failureReasonOf(missed?.[source.provider])),
  );

/** The best entry in these reports for each level that the query covers, sorted by level id. */
export const bestIn = (reports: readonly Report[], query: AccessQuery): LevelStatus[] =>
  bestOfEach(
    reports.flatMap(({ statuses }) => statuses),
    query,
  );

/** The best entry from any source for each level that the query covers. */
export const statusesIn = (query: AccessQuery, evidence: Evidence): LevelStatus[] =>
  bestIn(reportsOn(query, evidence), query);

/** Whether the user has the queried level. For a query of all levels: whether they have some, and all are active. */
export const saysYes = (query: AccessQuery, evidence: Evidence): boolean => allActive(statusesIn(query, evidence));

/** Whether the user has been erased and has not come back: no purchase was submitted since, and no source has data. */
export function isErased(snapshot: Snapshot, now: number): boolean {
  const { erasedAt, lastSubmittedAt = 0 } = snapshot;
  return (
    erasedAt !== undefined && lastSubmittedAt <= erasedAt && sources.every((source) => source.isEmpty(snapshot, now))
  );
}
