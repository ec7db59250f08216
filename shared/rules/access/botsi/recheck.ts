// Botsi has no call that reads a profile, but its validate call also restores, and answers with the current profile.
// A recheck sends a validated request again for that answer. These rules say when, and with which request.
// https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase

import { SECOND } from '../../../lib/time.ts';
import { isActive, type LevelStatus } from '../level-status.ts';
import { notificationDueSince } from '../play-store/notification.ts';
import type { AccessQuery } from '../query.ts';
import { longestFallbackMs } from '../stale-limits.ts';
import { type BotsiStatus, unpaidStatuses } from './payment.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';
import { type CachedAnswer, cachedAnswersOf, isRunning } from './status.ts';

export type RecheckPlan =
  | { readonly step: 'none' }
  | { readonly step: 'call'; readonly purchase: BotsiPurchase }
  /** Another access check is calling Botsi right now. */
  | { readonly step: 'wait' }
  /** The last recheck failed, and it is too soon for another. */
  | { readonly step: 'failed'; readonly cause: string };

export const NO_ANSWER_YET = 'Botsi has not answered in time';

function awaitsRenewal({ asOf, statuses }: CachedAnswer, { now, settings }: AccessQuery): boolean {
  const isRecent = now - asOf < settings.access.freshSeconds * SECOND;
  return statuses.some(({ ranOutAt }) => ranOutAt !== undefined && (ranOutAt > asOf || !isRecent));
}

const isOld = ({ asOf }: CachedAnswer, { now, settings }: AccessQuery): boolean =>
  now - asOf >= (settings.botsi.recheckSeconds ?? Number.POSITIVE_INFINITY) * SECOND;

const notifiedIn = ({ recheckWith }: CachedAnswer, { now }: AccessQuery): BotsiPurchase[] =>
  recheckWith.filter((purchase) => notificationDueSince(purchase, now) !== undefined);

function isDue(cached: CachedAnswer, query: AccessQuery): boolean {
  const { enabled, recheckSeconds } = query.settings.botsi;
  if (!enabled || recheckSeconds === null || cached.recheckWith.length === 0) return false;
  if (notifiedIn(cached, query).length > 0) return true;
  const wasRefused = cached.recheckWith.some(
    ({ refusedAt = 0 }) => refusedAt >= cached.asOf && query.now < refusedAt + recheckSeconds * SECOND,
  );
  return !wasRefused && (query.noCache || isOld(cached, query) || awaitsRenewal(cached, query));
}

/** Whether Botsi is still to be asked about a purchase that it has not spoken of for long, or since it ran out. */
export const awaitsRecheck = (state: BotsiState | undefined, query: AccessQuery): boolean =>
  cachedAnswersOf(state, query).some(
    (cached) =>
      isDue(cached, query) &&
      (isOld(cached, query) || cached.statuses.some(({ ranOutAt = 0 }) => ranOutAt > cached.asOf)),
  );

/** One recheck renews one cached answer, so a user with several may have some that have waited since before `time`. */
export const hasRecheckDueSince = (state: BotsiState | undefined, query: AccessQuery, time: number): boolean =>
  cachedAnswersOf(state, query).some(
    (cached) =>
      isDue(cached, query) && Math.max(cached.asOf, ...cached.recheckWith.map(({ refusedAt = 0 }) => refusedAt)) < time,
  );

export const hasUnansweredNotification = (state: BotsiState | undefined, query: AccessQuery): boolean =>
  cachedAnswersOf(state, query).some((cached) => isDue(cached, query) && notifiedIn(cached, query).length > 0);

/** Picks what to recheck: a cached answer about the level in the query, else an overdue one, else a running one. */
function mostUrgent(due: CachedAnswer[], query: AccessQuery): BotsiPurchase | undefined {
  const hasQueriedLevel = ({ statuses }: CachedAnswer) => statuses.some(({ level }) => level.id === query.levelId);
  const isOverdue = (cached: CachedAnswer) => isOld(cached, query) || awaitsRenewal(cached, query);
  const [first] = due.toSorted(
    (a, b) =>
      Number(hasQueriedLevel(b)) - Number(hasQueriedLevel(a)) ||
      Number(isOverdue(b)) - Number(isOverdue(a)) ||
      Number(b.statuses.some(isRunning)) - Number(a.statuses.some(isRunning)) ||
      (isOverdue(a) ? a.asOf - b.asOf : (b.recheckWith[0]?.submittedAt ?? 0) - (a.recheckWith[0]?.submittedAt ?? 0)),
  );
  return first?.recheckWith[0];
}

export function planRecheck(state: BotsiState | undefined, query: AccessQuery, now = query.now): RecheckPlan {
  const due = cachedAnswersOf(state, query).filter((cached) => isDue(cached, query));
  // Botsi asks the store only about the token that it is sent.
  const [notified] = due.flatMap((cached) => notifiedIn(cached, query));
  const purchase = notified ?? mostUrgent(due, query);
  if (!purchase) return { step: 'none' };

  const last = state?.recheck;
  if (last?.endsBy !== undefined && now < last.endsBy) return { step: 'wait' };
  if (!last || query.now - last.startedAt >= query.settings.access.freshSeconds * SECOND)
    return { step: 'call', purchase };
  const cause = last.endsBy === undefined ? last.failure : NO_ANSWER_YET;
  if (notified && (!cause || last.startedAt < (notificationDueSince(notified, now) ?? 0)))
    return { step: 'call', purchase };
  return cause && due.some(({ asOf }) => asOf <= last.startedAt) ? { step: 'failed', cause } : { step: 'none' };
}

function whileFailing(status: BotsiStatus, failureReason: string): LevelStatus {
  const mayHaveRenewed = status.ranOutAt !== undefined && (status.reason === 'unknown' || status.stale);
  if (!mayHaveRenewed) return { ...status, stale: true };
  return {
    ...status,
    stale: true,
    reason: 'unknown',
    whyUnknown: `the subscription may have renewed, and ${failureReason}`,
  };
}

/** An old cached answer that the latest recheck did not renew, because it was refused or went to another purchase. */
const wasPassedOver = (cached: CachedAnswer, state: BotsiState | undefined, query: AccessQuery): boolean =>
  cached.recheckWith.length > 0 && isOld(cached, query) && (state?.recheck?.startedAt ?? 0) > cached.asOf;

function whilePassedOver(cached: CachedAnswer, query: AccessQuery): LevelStatus[] {
  const { statuses, recheckWith } = cached;
  const shown = statuses.length > 0 ? statuses : recheckWith.flatMap((purchase) => unpaidStatuses(purchase, query));
  // A refusal takes nothing from a "yes".
  return shown.map((status) => (isActive(status) && !isDue(cached, query) ? status : { ...status, stale: true }));
}

/**
 * What Botsi's state says. `failureReason` is set if Botsi could not be called. A cached answer that is due for a recheck
 * then counts as stale, or not at all if it is too old.
 */
export function botsiStatuses(
  state: BotsiState | undefined,
  query: AccessQuery,
  failureReason: string | undefined,
): { statuses: LevelStatus[]; isTooOld: boolean } {
  const cachedAnswers = cachedAnswersOf(state, query);
  const failing = cachedAnswers.filter((cached) => failureReason !== undefined && isDue(cached, query));
  const tooOld = failing.filter(({ asOf }) => query.now - asOf >= longestFallbackMs(query.settings));
  const statuses = cachedAnswers.flatMap((cached) => {
    if (!failureReason || !failing.includes(cached))
      return wasPassedOver(cached, state, query) ? whilePassedOver(cached, query) : cached.statuses;
    // What Apple has signed does not grow old with Botsi's silence.
    const usable = cached.statuses.filter(({ isSigned }) => isSigned || !tooOld.includes(cached));
    return usable.map((each) => whileFailing(each, failureReason));
  });
  return { statuses, isTooOld: tooOld.length > 0 };
}
