// A user's access is what all sources say together. Each answers the same questions, and `sources.ts` lists them.
import type { Settings } from '../../contract/settings.ts';
import type { ProviderName } from '../../contract/stores.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import type { Level } from './level.ts';
import type { AccessQuery, LevelStatus } from './level-status.ts';
import type { Snapshot } from './snapshot.ts';

/** A level that subscribers are about to be told is lost, with the purchase that last gave it, if that is known. */
export type Loss = Pick<Level, 'id' | 'store' | 'tokenKey'>;

/** A reason why the user may have a level that no entry shows. It turns a "no" into unknown. */
export interface UnknownReason {
  readonly cause: string;
  /** Absent when it could be about any level. */
  isAbout?(loss: Loss): boolean;
}

export interface Report {
  readonly statuses: readonly LevelStatus[];
  readonly unknownReasons: readonly UnknownReason[];
  /** When all of the user's levels were read, for a source that reads them all at once. */
  readonly asOf?: number | undefined;
  /** The provider is failing, and some of what it said is too old to use. */
  readonly isTooOld?: boolean;
  /** A doubt has run out with no answer, so a "no" is stale. */
  readonly isUnconfirmed?: boolean;
  /** Whether the provider is about to be asked about a level that is stale here. Only a look needs to know. */
  readonly awaitsRecheck?: () => boolean;
}

export interface Freshness {
  readonly needsRefresh: boolean;
  /** It was asked a moment ago, and failed for this reason. */
  readonly failureReason?: string | undefined;
  /** Entries about which the provider may know more by now, as when their expiry has passed. */
  readonly outdatedLevels?: readonly Level[];
  /** It may be about to give a level, so it vouches for no "no". */
  readonly expectsChange?: boolean;
}

export interface Source {
  /** Whom the gateway asks. Absent for a source that the gateway itself decides. */
  readonly provider?: ProviderName;
  /** The `store` of such a source's levels. Once lost, they cannot come back unseen. */
  readonly ownStore?: string;

  /** Which levels does it give, deny or doubt? `outage` says why its provider could not be asked just now. */
  report(snapshot: Snapshot, query: AccessQuery, failureReason: string | undefined): Report;
  /** Could this undecided purchase at its provider give the level? */
  mayGive(purchase: PurchaseRecord, levelId: string, settings: Settings): boolean;
  /** Must it be asked before this question is answered? */
  freshness(snapshot: Snapshot, query: AccessQuery): Freshness;
  /** When could its answer change with nobody telling the gateway, beyond the dates of its levels? */
  syncTimes(snapshot: Snapshot, query: AccessQuery): number[];
  /** When must the user be looked at even while a provider is down, or `access.reconcile` is off? */
  deadlines?(snapshot: Snapshot, query: AccessQuery): number[];

  isEmpty(snapshot: Snapshot, now: number): boolean;
}

export const changedSinceSnapshot = (failureReason: string): UnknownReason => ({
  cause: `${failureReason}; the user's purchases have changed since the snapshot`,
});
