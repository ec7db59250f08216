// The interface that each source of access implements: Adapty, Botsi, temporary access and provisional access. A user's
// access is what they all say together. `sources.ts` lists them, and the rules for checks, events, syncs and erasure
// use them through this interface. Every method is pure: it reads the snapshot, and never calls a provider.
//
// Example: an access check first calls each source's `freshness`. Adapty's says that its profile is 10 minutes old and
// needs a refresh, so the workflow calls Adapty. Each source then gives its `report`, and `decide-access.ts` merges the
// four reports into one answer.

import type { Settings } from '../../contract/settings.ts';
import type { ProviderName } from '../../contract/stores.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import type { Level } from './level.ts';
import type { LevelStatus } from './level-status.ts';
import type { AccessQuery } from './query.ts';
import type { Snapshot } from './snapshot.ts';

/** A level that a sync is about to publish as lost, with the store and the purchase that last gave it, if known. */
export type Loss = Pick<Level, 'id' | 'store' | 'tokenKey'>;

/** A reason why the user may have a level that no entry shows. It turns a "no" into unknown. */
export interface UnknownReason {
  /** The explanation that the caller is shown. */
  readonly cause: string;
  /**
   * Whether the reason could concern this level, and so must hold back the event that it is lost. If the method is
   * absent, the reason concerns every level. Only syncs use it: for an access check, every reason counts.
   */
  isAbout?(loss: Loss): boolean;
}

/** What one source says about a user. */
export interface Report {
  /** The status of each of the source's entries, active or not. A level can have several. */
  readonly statuses: readonly LevelStatus[];
  readonly unknownReasons: readonly UnknownReason[];
  /** When the user's levels were read. Only a source that reads them all at once has this, which is Adapty. */
  readonly asOf?: number | undefined;
  /**
   * The provider is failing, and an earlier answer that would take its place is missing or too old to use. Any "no" is
   * then unknown.
   */
  readonly isTooOld?: boolean;
  /**
   * The user has bought a product whose level is not known. That is an unknown reason for a limited time, and this flag
   * makes a "no" stale even after that time.
   */
  readonly hasUnmappedProduct?: boolean;
  /**
   * Whether a recheck is due that may renew one of the stale entries. A sync does not publish a stale "no" until then.
   * It is a function because only syncs need it, so access checks are spared the work.
   */
  readonly awaitsRecheck?: () => boolean;
}

/** Whether what the snapshot holds from one source is recent enough for a query. */
export interface Freshness {
  /** The snapshot cannot speak for this source until the provider has been called. */
  readonly needsRefresh: boolean;
  /** Why the provider's last call failed, if that was so recent that it is too soon to call again. */
  readonly failureReason?: string | undefined;
  /** Entries that need a refresh although the rest do not, as when their expiry has passed since they were read. */
  readonly outdatedLevels?: readonly Level[];
  /** True while the provider may still be applying a write, such as a grant. Do not serve a cached "no" meanwhile. */
  readonly expectsChange?: boolean;
}

export interface Source {
  /** The provider behind the source. Absent for temporary and provisional access, which the gateway itself gives. */
  readonly provider?: ProviderName;
  /**
   * The `store` of the source's entries, if it is no real store, as with `gateway` for temporary access. Such a level
   * cannot come back without the gateway knowing, so no syncs are scheduled after its loss.
   */
  readonly ownStore?: string;

  /**
   * What the source says about the user. `failureReason` is set if its provider should have been refreshed and was not,
   * and says why. The source then falls back on what the snapshot holds.
   */
  report(snapshot: Snapshot, query: AccessQuery, failureReason: string | undefined): Report;
  /** Whether an undecided purchase at this source's provider could give the level, once it is validated. */
  mayGive(purchase: PurchaseRecord, levelId: string, settings: Settings): boolean;
  /** Whether the provider must be refreshed before this query is answered. */
  freshness(snapshot: Snapshot, query: AccessQuery): Freshness;
  /**
   * Times at which to sync the user, because the source's answer may change without the gateway being notified. The
   * starts and expiries of its entries need not be listed, since `sync-schedule.ts` adds those. Past times are ignored.
   */
  syncTimes(snapshot: Snapshot, query: AccessQuery): number[];
  /**
   * Like `syncTimes`, but these syncs happen even while a provider is failing or the setting `access.reconcile` is off.
   */
  deadlines?(snapshot: Snapshot, query: AccessQuery): number[];

  /** Whether the snapshot holds nothing from this source. A user counts as erased only while all sources are empty. */
  isEmpty(snapshot: Snapshot, now: number): boolean;
}

/**
 * The unknown reason for a user who may have gained a level since the snapshot, while the provider cannot be called.
 */
export const changedSinceSnapshot = (failureReason: string): UnknownReason => ({
  cause: `${failureReason}; the user's purchases have changed since the snapshot`,
});
