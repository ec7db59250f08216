// Puts the merged result into the public form that access checks and events use.
//
// Example: the status of Ada's `premium` has the reason `unexpired`. It becomes
// `{ access_level_id: 'premium', active: true, reason: 'unexpired', expires_at: '2027-04-01T…', … }`.
import type { Access, AccessList } from '../../contract/access.ts';
import { toIso } from '../../lib/time.ts';
import { isActive, type LevelStatus } from './level-status.ts';
import type { MergedResult } from './merge.ts';
import type { AccessQuery } from './query.ts';

/** For a level that no source has an entry for. */
const NO_RENEWAL_FIELDS = { product_id: null, will_renew: null, billing_issue: null, trial: null } as const;

/**
 * Turns one status into a public entry. The public form has no reason `unknown`, so such a status
 * comes out as inactive with the reason `none`. An access check never shows that as a "no": `decideAccess` leaves the
 * level out, or answers unknown.
 */
export function toAccess(status: LevelStatus): Access {
  const { level, reason, renewal, asOf, stale } = status;
  return {
    access_level_id: level.id,
    active: isActive(status),
    expires_at: level.expiresAt === null || reason === 'lifetime' ? null : toIso(level.expiresAt),
    store: level.store,
    reason: reason === 'unknown' ? 'none' : reason,
    environment: level.environment,
    product_id: level.productId,
    will_renew: renewal.willRenew,
    billing_issue: renewal.hasBillingIssue,
    // A trial is over at its expiry, even if the entry stays active while a renewal is assumed.
    trial: renewal.isTrial && reason === 'unexpired',
    ...(status.isProvisional && { provisional: true }),
    ...(status.isSigned && { signed: true }),
    as_of: toIso(asOf),
    stale,
  };
}

/**
 * Builds the answer to a query: one `Access` if it names a level, and otherwise a list. `shown` leaves out the levels
 * that are unknown, if there are any, which makes a list stale.
 */
export function toAnswer({ levelId }: AccessQuery, merged: MergedResult, shown = merged.statuses): Access | AccessList {
  const levels = shown.map(toAccess);
  const isPartial = shown.length < merged.statuses.length;
  const freshness = { as_of: toIso(merged.asOf), stale: merged.isEveryNoStale || isPartial };

  if (levelId === undefined) return { levels, ...freshness };
  const noEntry = { active: false, expires_at: null, store: null, reason: 'none', environment: null } as const;
  return levels[0] ?? { access_level_id: levelId, ...noEntry, ...NO_RENEWAL_FIELDS, ...freshness };
}
