// Provisional access as a source: it turns the grants in a user's snapshot into entries, and decides when each grant
// ends. `review.ts` adds and removes the grants. A grant is signed if it rests on a transaction that Apple has signed,
// and unsigned if it rests only on the backend's `Provisional-Access` header.
//
// Example, with the default settings: Ada gets an unsigned grant for a purchase submitted at 12:00 on Monday, so it
// ends at 12:00 on Tuesday at the latest. Botsi validates the purchase at 14:00 on Monday. The grant then ends at
// 14:15, or sooner if Botsi's own entry takes over.

import type { Settings } from '../../../contract/settings.ts';
import { providerOf } from '../../../contract/stores.ts';
import { earliestAfter, MINUTE, SECOND, toIso } from '../../../lib/time.ts';
import { nextTryAt } from '../backing-off.ts';
import { levelUntil } from '../level.ts';
import type { LevelStatus } from '../level-status.ts';
import type { AccessQuery } from '../query.ts';
import { NEVER_RENEWS, RENEWAL_NOT_STATED, type Renewal } from '../renewal.ts';
import type { LastEvent, PublishedAccess, Snapshot } from '../snapshot.ts';
import type { Source } from '../source.ts';
import { longestSignedProvisionalMs } from '../stale-limits.ts';
import type { ProvisionalGrant } from './state.ts';

/** The handover: how long a grant goes on after its validation, to give the provider time to show the real level. */
export const HANDOVER_MS = 15 * MINUTE;
/**
 * An Adapty profile that is read this long after the validation counts as read at the end of the handover. It is a
 * minute short, because the sync at the end of the handover does not refresh a profile that is less than a minute old.
 */
const FINAL_READ_AFTER_MS = HANDOVER_MS - MINUTE;

/** Besides its own state, this source needs to know when Adapty was last read. `endOf` says why. */
type Stored = Pick<Snapshot, 'provisional' | 'adapty'>;

const grantsIn = ({ provisional }: Stored): ProvisionalGrant[] => provisional?.grants ?? [];

/**
 * The latest time at which a grant can end.
 *
 * - An unsigned grant lasts for `access.provisionalSeconds`. That counts from `startedAt`, when the user's present run
 *   of provisional access began, if that is before its own submission. So a new token does not extend the run.
 * - A signed grant lasts until Apple's expiry, and for `access.staleSeconds` at most.
 *
 * Setting `access.provisionalSeconds` to 0 turns off both kinds, and ends the grants that are running.
 */
export function limitOf(
  { submittedAt, signed }: ProvisionalGrant,
  settings: Settings,
  startedAt = submittedAt,
): number {
  const { provisionalSeconds } = settings.access;
  if (signed && provisionalSeconds > 0)
    return Math.min(signed.expiresAt ?? Number.POSITIVE_INFINITY, submittedAt + longestSignedProvisionalMs(settings));
  return Math.min(submittedAt, startedAt) + provisionalSeconds * SECOND;
}

/**
 * When a grant ends, as far as is known now. Until its purchase is validated, that is its limit. After that, it is the
 * end of the handover. But if no Adapty profile could be read by then, the grant goes on until one is, or up to its
 * limit. Otherwise a second outage would lock out a buyer whose purchase is valid.
 */
export function endOf(grant: ProvisionalGrant, snapshot: Stored, { now, settings }: AccessQuery): number {
  const { store, validatedAt } = grant;
  const limit = limitOf(grant, settings, snapshot.provisional?.startedAt);
  if (validatedAt === undefined) return limit;

  // Botsi's answer to the validation already says what the user has. Adapty may show the level only in a later profile.
  const hasFinalAnswer =
    providerOf(store) === 'botsi' || (snapshot.adapty?.asOf ?? 0) >= validatedAt + FINAL_READ_AFTER_MS;
  const handoverEnd = Math.min(limit, validatedAt + HANDOVER_MS);
  return hasFinalAnswer || now < handoverEnd ? handoverEnd : limit;
}

/** Only Apple's signature says what was bought. The header names a level, which the request's product may not give. */
function renewalOf({ signed }: ProvisionalGrant): Renewal {
  return signed?.isSubscription === false ? NEVER_RENEWS : { ...RENEWAL_NOT_STATED, isTrial: signed?.isTrial ?? null };
}

/**
 * One status for each level of each stored grant, including grants that have ended and that no review has removed yet.
 */
const statusesOfGrants = (snapshot: Stored, query: AccessQuery): (LevelStatus & { level: { expiresAt: number } })[] =>
  grantsIn(snapshot).flatMap((grant) =>
    grant.levels.map((id) => ({
      level: {
        ...levelUntil(id, endOf(grant, snapshot, query), grant.store),
        productId: grant.signed?.productId ?? null,
        environment: grant.environment,
      },
      reason: 'unexpired',
      renewal: renewalOf(grant),
      asOf: query.now,
      stale: false,
      isProvisional: true,
    })),
  );

/**
 * What the last event would have said without provisional access. That is normally stored, as `withoutProvisional`. But
 * if a function of release 0.2.0 rewrites the last event during a deploy, it drops both that field and each entry's
 * `provisional` flag. A provisional entry is then recognised by having the level and expiry of a provisional grant.
 */
export function confirmedLevelsOf(last: LastEvent, snapshot: Stored, query: AccessQuery): PublishedAccess[] {
  const provisionalLevels = statusesOfGrants(snapshot, query).map(({ level }) => level);
  const isProvisional = ({ access_level_id, expires_at }: PublishedAccess) =>
    provisionalLevels.some(({ id, expiresAt }) => id === access_level_id && toIso(expiresAt) === expires_at);
  return last.withoutProvisional ?? last.levels.filter((entry) => !isProvisional(entry));
}

export const provisionalSource: Source<Stored> = {
  evaluate: (snapshot, query) => ({
    // A grant that has ended leaves no entry, not even an expired one.
    statuses: statusesOfGrants(snapshot, query).filter(({ level }) => level.expiresAt > query.now),

    // Once a grant's purchase is validated, the grant no longer answers checks from the snapshot by itself. They go on
    // to the provider, so that the real level takes over as soon as there is one.
    needsRefresh: grantsIn(snapshot).some(({ validatedAt }) => validatedAt !== undefined),

    // The user is synced when a grant ends, so that its loss is published even during an outage. Until then they are
    // synced at growing gaps. Those syncs find a level that the provider shows late, and a verdict that never reached
    // the snapshot because of a crash.
    requiredSyncAt: earliestAfter(
      query.now,
      grantsIn(snapshot).flatMap((grant) => [
        endOf(grant, snapshot, query),
        nextTryAt(grant.validatedAt ?? grant.submittedAt, query.now),
      ]),
    ),
  }),

  isEmpty: (snapshot) => grantsIn(snapshot).length === 0,
};
