// Decides when a user is rechecked at Botsi, and with which purchase. Botsi has no call that reads a profile, but its
// validate call also restores, and answers with the current profile. A recheck repeats a validation for that answer.
// https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
//
// Example, with the default settings: Botsi last answered about Ada's subscription at 12:00 on Monday. A check on
// Monday evening makes no call. One at 13:00 on Tuesday finds the answer over a day old, and rechecks it. If that call
// fails, the checks of the next five minutes make no other, and answer from the snapshot as stale.

import { SECOND } from '../../../lib/time.ts';
import type { AccessQuery } from '../query.ts';
import { type CachedAnswer, cachedAnswersOf, mayGiveAccess, type Recheckable } from './cached-answers.ts';
import { judgePurchases } from './judge-purchases.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';

export type RecheckPlan =
  /** No recheck is due. */
  | { readonly step: 'none' }
  | { readonly step: 'call'; readonly purchase: BotsiPurchase }
  /** Another access check or sync is calling Botsi right now. */
  | { readonly step: 'wait' }
  /** The last recheck failed, and it is too soon for another. */
  | { readonly step: 'failed'; readonly cause: string };

export const NO_ANSWER_YET = 'Botsi has not answered in time';

/** Whether a renewal is due, and Botsi has not been asked since it became due or within `access.freshSeconds`. */
function awaitsRenewal({ asOf, statuses }: CachedAnswer, { now, settings }: AccessQuery): boolean {
  const isRecent = now - asOf < settings.access.freshSeconds * SECOND;
  return statuses.some(({ renewalDueAt }) => renewalDueAt !== undefined && (renewalDueAt > asOf || !isRecent));
}

/** Whether the answer is older than `botsi.recheckSeconds`. */
export const isOld = ({ asOf }: CachedAnswer, { now, settings }: AccessQuery): boolean =>
  now - asOf >= (settings.botsi.recheckSeconds ?? Number.POSITIVE_INFINITY) * SECOND;

/** The purchases whose recheck was scheduled for a time that has come, as after a notification from Google. */
export const scheduledIn = ({ recheckWith }: CachedAnswer): Recheckable[] =>
  recheckWith.filter(({ dueSince }) => dueSince !== undefined);

/**
 * Whether a cached answer is due for a recheck. After Botsi has refused one, the next waits for `botsi.recheckSeconds`,
 * unless one is scheduled. Otherwise every check of that user would repeat the refused call.
 */
export function isDue(cached: CachedAnswer, query: AccessQuery): boolean {
  const { enabled, recheckSeconds } = query.settings.botsi;
  if (!enabled || recheckSeconds === null || cached.recheckWith.length === 0) return false;
  if (scheduledIn(cached).length > 0) return true;

  const wasRefused = cached.recheckWith.some(
    ({ refusedAt = 0 }) => refusedAt >= cached.asOf && query.now < refusedAt + recheckSeconds * SECOND,
  );
  return !wasRefused && (query.noCache || isOld(cached, query) || awaitsRenewal(cached, query));
}

/**
 * One check makes one call, so this picks which of several due answers to renew. It prefers one about the queried
 * level, then one that is due by itself and not only through `no-cache`, and then one that may give access.
 */
function mostUrgent(due: readonly CachedAnswer[], query: AccessQuery): BotsiPurchase | undefined {
  const hasQueriedLevel = ({ statuses }: CachedAnswer) => statuses.some(({ level }) => level.id === query.levelId);
  const isOverdue = (cached: CachedAnswer) => isOld(cached, query) || awaitsRenewal(cached, query);
  const submittedAt = ({ recheckWith }: CachedAnswer) => recheckWith[0]?.submittedAt ?? 0;

  const [first] = due.toSorted(
    (a, b) =>
      Number(hasQueriedLevel(b)) - Number(hasQueriedLevel(a)) ||
      Number(isOverdue(b)) - Number(isOverdue(a)) ||
      Number(b.statuses.some(mayGiveAccess)) - Number(a.statuses.some(mayGiveAccess)) ||
      (isOverdue(a) ? a.asOf - b.asOf : submittedAt(b) - submittedAt(a)),
  );
  return first?.recheckWith[0];
}

/**
 * What to do about the `due` answers, given the user's `last` recheck. A user gets at most one recheck in
 * `access.freshSeconds`, apart from scheduled ones. `now` can be later than the query's time.
 */
export function planFor(
  due: readonly CachedAnswer[],
  last: BotsiState['recheck'],
  query: AccessQuery,
  now = query.now,
): RecheckPlan {
  // Botsi asks the store only about the token that it is sent, so a purchase with a scheduled recheck goes first.
  const [scheduled] = due.flatMap(scheduledIn);
  const purchase = scheduled ?? mostUrgent(due, query);
  if (!purchase) return { step: 'none' };
  if (last?.endsBy !== undefined && now < last.endsBy) return { step: 'wait' };

  const isTooSoon = last && query.now - last.startedAt < query.settings.access.freshSeconds * SECOND;
  if (!isTooSoon) return { step: 'call', purchase };

  // A recheck that still has its `endsBy` after that time was cut short by a crash, which counts as a failure.
  const cause = last.endsBy === undefined ? last.failure : NO_ANSWER_YET;
  const hasFailedSinceDue = cause && last.startedAt >= (scheduled?.dueSince ?? 0);
  if (scheduled && !hasFailedSinceDue) return { step: 'call', purchase };

  return cause && due.some(({ asOf }) => asOf <= last.startedAt) ? { step: 'failed', cause } : { step: 'none' };
}

/** Whether to recheck the user whose snapshot holds `state`, and with which purchase. */
export function planRecheck(state: BotsiState | undefined, query: AccessQuery, now = query.now): RecheckPlan {
  if (!state) return { step: 'none' };

  const answers = cachedAnswersOf(state, judgePurchases(state, query), query);
  return planFor(
    answers.filter((cached) => isDue(cached, query)),
    state.recheck,
    query,
    now,
  );
}
