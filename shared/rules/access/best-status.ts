// Decides which entry counts when a user has several for one level.
//
// Example: Ada has three entries for `premium`: a Paddle subscription that expired in January, an App Store one that
// runs until 1 June, and temporary access until 1 April. In March the last two are both `unexpired`, which beats
// `expired`. Of those two the later expiry wins, so a check reports the App Store entry.

import { ACTIVE_REASONS, INACTIVE_REASONS } from '../../contract/access.ts';
import { isSandbox } from '../../contract/lenient-fields.ts';
import type { Settings } from '../../contract/settings.ts';
import { isActive, type LevelStatus } from './level-status.ts';
import type { AccessQuery } from './query.ts';

/**
 * The order in which a level's entries win, from best to worst:
 *
 * - the active reasons: `lifetime`, `unexpired`, `grace_period`, `assumed_renewal` (expired, but a renewal may be
 *   late);
 * - a provisional entry, which is active too, but gives way to any other active entry;
 * - `unknown`, which beats a "no" because the user may have the level;
 * - the inactive reasons: `not_started`, `sandbox`, `expired`, `none`.
 */
const RANKING = [...ACTIVE_REASONS, 'provisional', 'unknown', ...INACTIVE_REASONS];

const rankOf = ({ reason, isProvisional }: LevelStatus): number =>
  RANKING.indexOf(isProvisional && reason === 'unexpired' ? 'provisional' : reason);

/**
 * Applies the setting `access.countSandbox`. A provider shows one entry for each level, so a sandbox purchase can hide
 * a paid one. The gateway keeps the paid one as an extra entry, with `isBehindSandbox`.
 *
 * - If sandbox purchases count, the hidden paid entry is used only while no other entry gives the level, and only until
 *   it expires.
 * - If they do not count, each sandbox entry that has not expired becomes inactive, with the reason `sandbox`. An
 *   expired one is inactive already, and keeps its own reason.
 */
function applySandboxPolicy(statuses: readonly LevelStatus[], { countSandbox }: Settings['access']): LevelStatus[] {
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
 * Sorts a level's entries by `RANKING`, then by the latest expiry, and then with one that renews first. Any tie is
 * broken by the remaining fields, so that the answer never depends on the order in which a provider lists its entries.
 */
function betterFirst(a: LevelStatus, b: LevelStatus): number {
  const tieBreakerOf = ({ stale, level, renewal, asOf, whyUnknown }: LevelStatus): string =>
    [stale, level.environment, level.store, asOf, whyUnknown, level.productId, JSON.stringify(renewal)].join('\n');
  return (
    rankOf(a) - rankOf(b) ||
    (b.level.expiresAt ?? 0) - (a.level.expiresAt ?? 0) ||
    Number(b.renewal.willRenew === true) - Number(a.renewal.willRenew === true) ||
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
