// Defines an entry's status, which is what the entry comes to right now, and holds the rules about dates that all
// sources share. Each source adds its own, such as how long to wait for a late renewal.
//
// Example: Ada's `premium` runs from 1 March to 1 April. Its status has the reason `not_started` in February and
// `unexpired` in March. On 1 April it has run out, and its source decides whether it has expired or may have renewed.

import { ACTIVE_REASONS, type Access } from '../../contract/access.ts';
import { MINUTE } from '../../lib/time.ts';
import type { Level, LevelFacts } from './level.ts';
import type { Renewal } from './renewal.ts';

/** What one entry comes to right now. */
export interface LevelStatus {
  readonly level: LevelFacts;
  /** Why the entry is active or not, such as `unexpired` or `expired`. It is `unknown` if the source cannot tell. */
  readonly reason: Access['reason'] | 'unknown';
  readonly renewal: Renewal;
  /** When the source gave this information. */
  readonly asOf: number;
  readonly stale: boolean;
  /**
   * What has ended the entry or is about to, such as a refund, if the source says. The history gives it as the cause.
   */
  readonly endReason?: Level['endReason'];
  /** The entry has ended or will, but the store may still renew it without the gateway being notified. */
  readonly mayRenewUnseen?: boolean;
  /**
   * Set if the status can change at any time, as when a late renewal goes through. The user is then synced at growing
   * gaps, of at most this length.
   */
  readonly longestSyncGapMs?: number | undefined;
  /**
   * The entry has yet to be confirmed. Any other active entry for the level wins over it, and it is never kept in an
   * event beyond its end.
   */
  readonly isProvisional?: true;
  /** The entry's dates come from a transaction that Apple has signed. */
  readonly isSigned?: boolean;
  /**
   * The entry has ended, but later than its expiry says. That happens when the gateway had to estimate the expiry, and
   * Botsi went on calling the purchase paid after it. The history must then not say that it lapsed at that expiry.
   */
  readonly hasOutlivedExpiry?: boolean;
  /**
   * The expiry is estimated from the purchase's latest submission, as for a Google Play token for which Botsi gives no
   * dates. It moves with each submission, even without a payment, so the history must not call that a renewal.
   */
  readonly hasSlidingExpiry?: boolean;
  /** Set if `reason` is `unknown`. It tells the caller why, and where possible how to put that right. */
  readonly whyUnknown?: string | undefined;
}

/**
 * An entry counts as started this long before its start. A provider's clock may be ahead of ours, which would otherwise
 * put the start of a new purchase in the future and deny its buyer access.
 */
export const START_ALLOWANCE_MS = MINUTE;

/** When an entry starts to give access. One with no start date has always started. */
export const startOf = ({ startsAt }: LevelFacts): number => (startsAt === null ? 0 : startsAt - START_ALLOWANCE_MS);

/** Whether a status gives access. */
export const isActive = ({ reason }: LevelStatus): boolean => ACTIVE_REASONS.some((each) => each === reason);

/** Whether there is at least one status, and all are active. For a query of one level, that is a "yes". */
export const allActive = (statuses: readonly LevelStatus[]): boolean => statuses.length > 0 && statuses.every(isActive);

type ReasonByClock = 'not_started' | 'lifetime' | 'unexpired' | 'grace_period' | 'unknown' | 'ran_out' | 'expired';

/**
 * What an entry comes to by its own fields and the time alone. `ran_out` means that its expiry has passed. That is not
 * yet `expired`, because the subscription may have renewed since the entry was read. Each source decides that itself.
 *
 * The entry's `term` is `ended` if the provider has said that access is over, and `unstated` if it gave no readable
 * expiry.
 */
export function reasonByClock(level: Level, now: number): ReasonByClock {
  if (level.term === 'ended') return 'expired';
  if (startOf(level) > now) return 'not_started';
  if (level.term === 'lifetime') return 'lifetime';
  if (level.inGrace) return 'grace_period';
  if (level.term === 'unstated' || level.expiresAt === null) return 'unknown';
  return now < level.expiresAt ? 'unexpired' : 'ran_out';
}

/** Whether an entry gives access by its own fields, without assuming a renewal. */
export const isInForce = (level: Level, now: number): boolean =>
  ['lifetime', 'grace_period', 'unexpired'].includes(reasonByClock(level, now));

/**
 * The latest time at which an entry in a grace period is known to give access: when it was read (`asOf`), or its expiry
 * if that is later. Providers do not say when a grace period will end, so if the provider cannot be called, the gateway
 * trusts one for `access.renewalGraceSeconds` from this time.
 */
export const graceSeenUntil = ({ expiresAt }: Level, asOf: number): number => Math.max(asOf, expiresAt ?? 0);

/** Whether an entry is active, or could have become so since its provider was last asked. */
export const mayStillBeActive = (status: LevelStatus): boolean =>
  status.reason !== 'expired' || status.stale || status.mayRenewUnseen === true;
