// Decides whether an entry is active, and which entry counts when a user has several for one level. These are the rules
// that all sources share. Each source adds its own, such as how long to wait for a late renewal.
//
// Example: Ada has three entries for `premium`: a Paddle subscription that expired in January, an App Store one that
// runs until 1 June, and temporary access until 1 April. In March the last two are both `unexpired`, which beats
// `expired`. Of those two the later expiry wins, so a check reports the App Store entry.

import { ACTIVE_REASONS, type Access, INACTIVE_REASONS } from '../../contract/access.ts';
import { isSandbox } from '../../contract/lenient-fields.ts';
import type { Settings } from '../../contract/settings.ts';
import { MINUTE } from '../../lib/time.ts';
import type { Level } from './level.ts';
import type { AccessQuery } from './query.ts';

type AccessPolicy = Settings['access'];

/** What one entry comes to right now. */
export interface LevelStatus {
  readonly level: Level;
  /** Why the entry is active or not, such as `unexpired` or `expired`. It is `unknown` if the source cannot tell. */
  readonly reason: Access['reason'] | 'unknown';
  /** When the source gave this information. */
  readonly asOf: number;
  readonly stale: boolean;
  /** The entry is provisional access. Any other active entry for the level wins over it. */
  readonly isProvisional?: true;
  /** The entry's dates come from a transaction that Apple has signed. */
  readonly isSigned?: true;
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
  readonly whyUnknown?: string;
}

/**
 * An entry counts as started this long before its start. A provider's clock may be ahead of ours, which would otherwise
 * put the start of a new purchase in the future and deny its buyer access.
 */
export const START_ALLOWANCE_MS = MINUTE;

/** When an entry starts to give access. One with no start date has always started. */
export const startOf = ({ startsAt }: Level): number => (startsAt === null ? 0 : startsAt - START_ALLOWANCE_MS);

/**
 * The order in which a level's entries win, from best to worst:
 *
 * - the active reasons: `lifetime`, `unexpired`, `grace_period`, `assumed_renewal` (expired, but a renewal may be
 *   late);
 * - provisional access, which is active too, but gives way to any other active entry;
 * - `unknown`, which beats a "no" because the user may have the level;
 * - the inactive reasons: `not_started`, `sandbox`, `expired`, `none`.
 */
const RANKING = [...ACTIVE_REASONS, 'provisional', 'unknown', ...INACTIVE_REASONS];

const rankOf = ({ reason, isProvisional }: LevelStatus): number =>
  RANKING.indexOf(isProvisional && reason === 'unexpired' ? 'provisional' : reason);

/** Whether a status gives access. Provisional access does, since its `reason` is `unexpired`. */
export const isActive = ({ reason }: LevelStatus): boolean => RANKING.indexOf(reason) < ACTIVE_REASONS.length;

/** Whether there is at least one status, and all are active. For a query of one level, that is a "yes". */
export const allActive = (statuses: readonly LevelStatus[]): boolean => statuses.length > 0 && statuses.every(isActive);

/**
 * What an entry comes to by its own fields and the time alone. `ran_out` means that its expiry has passed. That is not
 * yet `expired`, because the subscription may have renewed since the entry was read. Each source decides that itself.
 *
 * The entry's `term` is `ended` if the provider has said that access is over, and `unstated` if it gave no readable
 * expiry.
 */
export function reasonByClock(level: Level, now: number): LevelStatus['reason'] | 'ran_out' {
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

/**
 * Applies the setting `access.countSandbox`. A provider shows one entry for each level, so a sandbox purchase can hide
 * a paid one. The gateway keeps the paid one as an extra entry, with `isBehindSandbox`.
 *
 * - If sandbox purchases count, the hidden paid entry is used only while no other entry gives the level, and only until
 *   it expires.
 * - If they do not count, each sandbox entry that has not expired becomes inactive, with the reason `sandbox`. An
 *   expired one is inactive already, and keeps its own reason.
 */
function applySandboxPolicy(statuses: readonly LevelStatus[], { countSandbox }: AccessPolicy): LevelStatus[] {
  if (countSandbox) {
    const isGivenByAnotherEntry = (id: string) =>
      statuses.some((each) => each.level.id === id && !each.level.isBehindSandbox && isActive(each));
    const isHiddenEntryNeeded = ({ level, reason }: LevelStatus) =>
      reason !== 'expired' && !isGivenByAnotherEntry(level.id);
    return statuses.filter((status) => (status.level.isBehindSandbox ? isHiddenEntryNeeded(status) : true));
  }
  return statuses.map((status) =>
    isSandbox(status.level) && status.reason !== 'expired' ? { ...status, reason: 'sandbox' } : status,
  );
}

/**
 * Makes all of a level's inactive entries stale if one of them is. Only the best entry is reported, and its "no" must
 * not look current while another entry may have been renewed unseen.
 */
function shareStaleness(statuses: LevelStatus[]): LevelStatus[] {
  const staleLevelIds = statuses.filter((status) => status.stale && !isActive(status)).map(({ level }) => level.id);
  return statuses.map((each) =>
    !isActive(each) && staleLevelIds.includes(each.level.id) ? { ...each, stale: true } : each,
  );
}

const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/**
 * Sorts a level's entries by `RANKING`, and then by the latest expiry. Any tie is broken by the remaining fields, so
 * that the answer never depends on the order in which a provider lists its entries.
 */
function betterFirst(a: LevelStatus, b: LevelStatus): number {
  const tieBreakerOf = ({ stale, level, asOf, whyUnknown }: LevelStatus): string =>
    [stale, level.environment, level.store, asOf, whyUnknown].join('\n');
  return (
    rankOf(a) - rankOf(b) ||
    (b.level.expiresAt ?? 0) - (a.level.expiresAt ?? 0) ||
    byText(tieBreakerOf(a), tieBreakerOf(b))
  );
}

/** The best entry of each level that the query covers, sorted by level id. */
export function bestOfEach(statuses: readonly LevelStatus[], { levelId, settings }: AccessQuery): LevelStatus[] {
  const sorted = shareStaleness(applySandboxPolicy(statuses, settings.access))
    .filter(({ level }) => levelId === undefined || level.id === levelId)
    .sort((a, b) => byText(a.level.id, b.level.id) || betterFirst(a, b));
  // Each level's entries are now next to each other with the best first, so keep the first of each.
  return sorted.filter((status, index) => status.level.id !== sorted[index - 1]?.level.id);
}
