// What the levels in Adapty's last profile come to, while Adapty answers and while it fails.

import { SECOND } from '../../../lib/time.ts';
import type { Level } from '../level.ts';
import {
  type AccessQuery,
  graceSeenUntil,
  isInForce,
  type LevelStatus,
  RENEWAL_LAG_MS,
  reasonByClock,
} from '../level-status.ts';
import type { AdaptyState } from './state.ts';

const MOST_FORCED_EXPIRIES = 20;

/** When a second subscription is refunded, the first takes its place, and the first's expiry has not moved. */
const mayBeSamePurchase = (a: Level, b: Level): boolean =>
  a.store === b.store &&
  a.productId === b.productId &&
  a.environment === b.environment &&
  (!a.tokenKey || !b.tokenKey || a.tokenKey === b.tokenKey);

function hasMovedEarlier(level: Level, earlierLevels: readonly Level[]): boolean {
  const { id, expiresAt } = level;
  const before = earlierLevels.filter((old) => old.id === id && mayBeSamePurchase(old, level));
  const endedLater = (old: Level) => old.term === 'lifetime' || (old.expiresAt ?? 0) > (expiresAt ?? 0);
  return before.length > 0 && before.every(endedLater);
}

/** The stored forced expiries, with those that the latest profile shows. `revokedId` names a level just revoked. */
export function forcedExpiriesOf(state: AdaptyState, revokedId?: string): number[] {
  const { levels, earlierLevels = [], forcedExpiries = [] } = state;
  const seen = levels
    .filter((level) => level.renews && (level.id === revokedId || hasMovedEarlier(level, earlierLevels)))
    .flatMap(({ expiresAt }) => expiresAt ?? []);
  return [...new Set([...forcedExpiries, ...seen])].slice(-MOST_FORCED_EXPIRIES);
}

function judge(
  level: Level,
  state: AdaptyState,
  { now, settings }: AccessQuery,
  failureReason: string | undefined,
): Pick<LevelStatus, 'reason' | 'whyUnknown'> {
  const graceMs = settings.access.renewalGraceSeconds * SECOND;
  const reason = reasonByClock(level, now);
  if (reason === 'unknown')
    return { reason, whyUnknown: 'Adapty gave this access level no readable expiry: grant it again or revoke it' };
  if (reason === 'grace_period' && failureReason && now >= graceSeenUntil(level, state.asOf) + graceMs)
    return { reason: 'unknown', whyUnknown: `the grace period may have ended, and ${failureReason}` };
  if (reason !== 'ran_out') return { reason };

  const expiresAt = level.expiresAt ?? 0;
  if (!level.renews) return { reason: 'expired' };
  const mayLag = !level.hasBillingIssue && !forcedExpiriesOf(state).includes(expiresAt);
  const shownBy = expiresAt + (mayLag ? Math.min(RENEWAL_LAG_MS, graceMs) : 0);
  if (!failureReason) return { reason: now < shownBy ? 'assumed_renewal' : 'expired' };
  if (state.asOf >= shownBy) return { reason: 'expired' };
  if (now < expiresAt + graceMs) return { reason: 'assumed_renewal' };
  return { reason: 'unknown', whyUnknown: `the subscription may have renewed, and ${failureReason}` };
}

/** `outage` says why Adapty could not be asked just now, if it could not. */
export function adaptyStatuses(
  state: AdaptyState | undefined,
  query: AccessQuery,
  failureReason?: string,
): LevelStatus[] {
  if (!state) return [];
  const stale = failureReason !== undefined;
  return state.levels.map((level) => ({
    level,
    asOf: state.asOf,
    stale,
    ...judge(level, state, query, failureReason),
  }));
}

/** Whether the latest profile gives access that the one before it did not. */
export function showsGain({ levels, earlierLevels = [], asOf }: AdaptyState): boolean {
  const isNew = (level: Level) =>
    !earlierLevels.some((old) => old.id === level.id && old.term === level.term && old.expiresAt === level.expiresAt);
  return levels.some((level) => isInForce(level, asOf) && isNew(level));
}
