import type { Settings } from '../../../contract/settings.ts';
import { providerOf } from '../../../contract/stores.ts';
import { MINUTE, SECOND } from '../../../lib/time.ts';
import { nextTryAt } from '../backing-off.ts';
import { type Level, levelUntil } from '../level.ts';
import type { AccessQuery } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Source } from '../source.ts';
import { longestSignedProvisionalMs } from '../stale-limits.ts';
import type { ProvisionalGrant } from './state.ts';

/** How long the provider has, after it has validated a purchase, to show the level. */
export const HANDOVER_MS = 15 * MINUTE;
/** A look does not read a profile again that is less than a minute old. */
const LAST_READ_MS = HANDOVER_MS - MINUTE;

const grantsIn = ({ provisional }: Snapshot): ProvisionalGrant[] => provisional?.grants ?? [];

/** The latest time at which a grant can end. `startedAt` is when the user's present run of provisional access began. */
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

export function endOf(grant: ProvisionalGrant, snapshot: Snapshot, { now, settings }: AccessQuery): number {
  const { store, validatedAt } = grant;
  const limit = limitOf(grant, settings, snapshot.provisional?.startedAt);
  if (validatedAt === undefined) return limit;
  // Botsi's answer to a validation says what the user has. Adapty may say so only in a later profile, and be down by then.
  const hasSpoken = providerOf(store) === 'botsi' || (snapshot.adapty?.asOf ?? 0) >= validatedAt + LAST_READ_MS;
  const handoverEnd = Math.min(limit, validatedAt + HANDOVER_MS);
  return hasSpoken || now < handoverEnd ? handoverEnd : limit;
}

/** With those that have run out since the snapshot was last reviewed. */
export const provisionalLevelsIn = (snapshot: Snapshot, query: AccessQuery): (Level & { expiresAt: number })[] =>
  grantsIn(snapshot).flatMap((grant) =>
    grant.levels.map((id) => ({
      ...levelUntil(id, endOf(grant, snapshot, query), grant.store),
      environment: grant.environment,
    })),
  );

export const provisionalSource: Source = {
  report: (snapshot, query) => ({
    statuses: provisionalLevelsIn(snapshot, query)
      .filter(({ expiresAt }) => expiresAt > query.now)
      .map((level) => ({ level, reason: 'unexpired', asOf: query.now, stale: false, isProvisional: true })),
    unknownReasons: [],
  }),
  mayGive: () => false,
  // Once the purchase is validated, the provider's own answer is wanted as soon as there is one.
  freshness: (snapshot) => ({ needsRefresh: grantsIn(snapshot).some(({ validatedAt }) => validatedAt !== undefined) }),
  syncTimes: () => [],
  // The looks before the end find a late level, and a verdict that a crash has kept from reaching the snapshot.
  deadlines: (snapshot, query) =>
    grantsIn(snapshot).flatMap((grant) => [
      endOf(grant, snapshot, query),
      nextTryAt(grant.validatedAt ?? grant.submittedAt, query.now),
    ]),

  isEmpty: (snapshot) => grantsIn(snapshot).length === 0,
};
