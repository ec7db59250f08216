// Lists the four sources of access, and evaluates them. The rules for checks, events, syncs and erasure go through this
// list and name no source, so they need no change when one is added.
//
// Example: Adapty answers 500 during a check of Ada. `evaluateSources` is then given her snapshot, and a failed refresh
// for Adapty. It gives four results, of which Adapty's has her stored `premium` as stale, so the check can still say
// yes.

import type { ProviderName } from '../../contract/stores.ts';
import { adaptySource } from './adapty/source.ts';
import { botsiSource } from './botsi/source.ts';
import { provisionalSource } from './provisional/source.ts';
import type { AccessQuery } from './query.ts';
import type { Snapshot } from './snapshot.ts';
import type { Source, SourceResult } from './source.ts';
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

/** It has no entry for a provider that has just answered, or that did not need to be called. */
export type MissedRefreshes = Partial<Record<ProviderName, MissedRefresh | undefined>>;

/** For deciding without calling these providers. The rules treat them as if their calls had failed. */
export const skipping = (providers: readonly ProviderName[]): MissedRefreshes =>
  Object.fromEntries(providers.map((provider) => [provider, { kind: 'skipped' }]));

/** Puts a missed refresh into the words that the caller is shown if the answer turns out to be unknown. */
function failureReasonOf(missed: MissedRefresh | undefined): string | undefined {
  if (!missed) return undefined;
  if (missed.kind === 'failed') return missed.reason;
  return missed.kind === 'circuit_open' ? 'the provider keeps failing' : 'the provider was not called';
}

/** A source's result, with the provider behind that source. */
export interface EvaluatedSource extends SourceResult {
  readonly provider: ProviderName | undefined;
}

/** One result from each source. */
export function evaluateSources(
  snapshot: Snapshot,
  query: AccessQuery,
  missed: MissedRefreshes = {},
): EvaluatedSource[] {
  return sources.map(({ provider, evaluate }) => ({
    provider,
    ...evaluate(snapshot, query, provider && failureReasonOf(missed[provider])),
  }));
}

/** Whether the user has been erased and has not come back: no purchase was submitted since, and no source has data. */
export function isErased(snapshot: Snapshot, now: number): boolean {
  const { erasedAt, lastSubmittedAt = 0 } = snapshot;
  return (
    erasedAt !== undefined && lastSubmittedAt <= erasedAt && sources.every((source) => source.isEmpty(snapshot, now))
  );
}
