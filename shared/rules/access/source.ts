// The interface that each source of access implements: Adapty, Botsi, temporary access and provisional access. A user's
// access is what they all say together. Each source is given its own part of the snapshot and a query, and gives one
// result. It is pure, and never calls a provider. `sources.ts` lists the sources, and `merge.ts` merges their results.
//
// Example: Ada's Adapty profile was read 10 minutes ago, and shows `premium` until 1 April. Adapty's result then has
// one status, `unexpired`, and says that it needs a refresh. So an access check calls Adapty, and evaluates the sources
// again with the new profile.

import type { Settings } from '../../contract/settings.ts';
import type { ProviderName } from '../../contract/stores.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import type { LevelFacts } from './level.ts';
import type { LevelStatus } from './level-status.ts';
import type { AccessQuery } from './query.ts';
import type { Snapshot } from './snapshot.ts';

/** A level that a sync is about to publish as lost, with the store and the purchase that last gave it, if known. */
export type Loss = Pick<LevelFacts, 'id' | 'store' | 'tokenKey'>;

/** A reason why the user may have a level that no entry shows. It turns a "no" into unknown. */
export interface UnknownReason {
  /** The explanation that the caller is shown. */
  readonly cause: string;
  /**
   * Whether the reason could concern this level, and so must hold back the event that it is lost. If the method is
   * absent, the reason concerns every level. Only syncs use it: for an access check, every reason counts.
   */
  isAbout?(loss: Loss): boolean;
  /** The provider is failing, and the source has no sign that the user may have access. See `unseen-users.ts`. */
  readonly isOnlyUnseen?: boolean;
}

/** All that one source says about a user. Times are epoch milliseconds. */
export interface SourceResult {
  /** The status of each of the source's entries, active or not. A level can have several. */
  readonly statuses: readonly LevelStatus[];
  readonly unknownReasons?: readonly UnknownReason[];
  /** The source cannot rule out any level, so every "no" is stale. A `failureReason` has that effect too. */
  readonly isIncomplete?: boolean;
  /** When the user's levels were read. Only a source that reads them all at once has this. */
  readonly asOf?: number | undefined;

  /** The result may not answer the query until the providers have been called. */
  readonly needsRefresh: boolean;
  /** The refresh that is needed may well renew a stale entry, so a sync must not publish a stale "no" before it. */
  readonly mayRenewAtRefresh?: boolean;
  /** Why the source's provider was not refreshed although it should have been. The result rests on older answers. */
  readonly failureReason?: string | undefined;

  /**
   * When to sync the user next, because the result may change without the gateway being notified. The starts and
   * expiries of the entries need not be included, since `sync-schedule.ts` adds those.
   */
  readonly nextSyncAt?: number | undefined;
  /** Like `nextSyncAt`, but this sync happens even while a provider is failing or `access.reconcile` is off. */
  readonly requiredSyncAt?: number | undefined;
}

/** `Stored` is the part of the snapshot that the source may read. */
export interface Source<Stored = Snapshot> {
  /** The provider behind the source. Absent if the gateway itself gives the access. */
  readonly provider?: ProviderName;
  /**
   * The `store` of the source's entries, if it is no real store, as with `gateway` for temporary access. Such a level
   * cannot come back without the gateway knowing, so no syncs are scheduled after its loss.
   */
  readonly ownStore?: string;
  /** `failureReason` is set if the provider should have been refreshed and was not, and says why. */
  evaluate(stored: Stored, query: AccessQuery, failureReason?: string): SourceResult;
  /** Whether an undecided purchase at this source's provider could give the level. By default it could give any. */
  mayGive?(purchase: PurchaseRecord, levelId: string, settings: Settings): boolean;
  /** Whether nothing is stored for this source. A user counts as erased only while all sources are empty. */
  isEmpty(stored: Stored, now: number): boolean;
}

/**
 * The unknown reason for a user who may have gained a level since the snapshot, while the provider cannot be called.
 */
export const changedSinceSnapshot = (failureReason: string): UnknownReason => ({
  cause: `${failureReason}; the user's purchases have changed since the snapshot`,
});

/** The unknown reason for a provider that is failing, and whose last answer is missing or too old to take its place. */
export const noRecentSnapshot = (
  failureReason: string,
  { hasSignOfAccess }: { hasSignOfAccess: boolean },
): UnknownReason => ({
  isOnlyUnseen: !hasSignOfAccess,
  cause: `${failureReason}; there is no recent snapshot of this user`,
});
