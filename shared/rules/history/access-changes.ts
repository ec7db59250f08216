// What an event changes for each level, and why, as the user's history tells it.

import type { Access } from '../../contract/access.ts';
import type { AccessChange } from '../../contract/history.ts';
import { lostBetween } from '../access/events.ts';
import type { LevelStatus } from '../access/level-status.ts';
import { TEMPORARY_STORE } from '../access/temporary/grants.ts';

type Cause = AccessChange['cause'];

const endOf = ({ expires_at }: Access): number => (expires_at === null ? Infinity : Date.parse(expires_at));

/** For a level that no store has sold. */
function giverOf({ provisional, store }: Access): Cause {
  if (provisional) return 'provisional';
  if (store === TEMPORARY_STORE) return 'temporary';
  return store === 'adapty' ? 'granted' : null;
}

function whyGiven(after: Access, before?: Access): Cause {
  if (giverOf(after) || after.store === null) return giverOf(after);
  if (after.reason === 'grace_period') return 'payment_failed';
  const isSameSubscription = before?.store === after.store && !before.provisional && after.expires_at !== null;
  return isSameSubscription ? 'renewed' : 'bought';
}

/** What the store that gave the level now says of it. Another's entry may be the one that is shown. */
const statusOf = ({ access_level_id, store }: Access, statuses: readonly LevelStatus[]): LevelStatus | undefined =>
  statuses
    .filter(({ level }) => level.id === access_level_id && level.store === store)
    .sort((a, b) => (b.level.expiresAt ?? Infinity) - (a.level.expiresAt ?? Infinity))[0];

function whyEnded(before: Access, statuses: readonly LevelStatus[], now: number): Cause {
  if (before.provisional || before.store === TEMPORARY_STORE) return giverOf(before);
  const latest = statusOf(before, statuses);
  const { endReason, hasBillingIssue, expiresAt } = latest?.level ?? {};
  if (endReason) return endReason;
  if (hasBillingIssue || before.reason === 'grace_period') return 'payment_failed';
  const hasRunItsCourse = endOf(before) <= Math.min(now, expiresAt ?? now);
  return hasRunItsCourse && !latest?.stale && !latest?.hasOutlivedExpiry ? 'lapsed' : null;
}

function changeTo(
  after: Access,
  before: Access | undefined,
  statuses: readonly LevelStatus[],
  now: number,
): AccessChange[] {
  const { access_level_id, store, expires_at } = after;
  const as = (change: AccessChange['change'], cause: Cause) => [{ access_level_id, change, cause, store, expires_at }];
  if (!before) return as('gained', whyGiven(after));
  if (before.provisional && !giverOf(after)) return as('confirmed', whyGiven(after));
  if (before.store === after.store && statusOf(after, statuses)?.hasSlidingExpiry && after.expires_at) return [];
  if (endOf(after) > endOf(before)) return as('extended', whyGiven(after, before));
  return endOf(after) < endOf(before) ? as('shortened', whyEnded(before, statuses, now)) : [];
}

const activeById = (levels: readonly Access[]): Map<string, Access> =>
  new Map(levels.filter(({ active }) => active).map((level) => [level.access_level_id, level]));

/** `statuses` are those of all sources. */
export function changesBetween(
  before: readonly Access[],
  after: readonly Access[],
  statuses: readonly LevelStatus[],
  now: number,
): AccessChange[] {
  const had = activeById(before);
  return [
    ...lostBetween(before, after).map(
      (level): AccessChange => ({
        access_level_id: level.access_level_id,
        change: 'lost',
        cause: whyEnded(level, statuses, now),
        store: level.store,
      }),
    ),
    ...[...activeById(after)].flatMap(([id, level]) => changeTo(level, had.get(id), statuses, now)),
  ];
}
