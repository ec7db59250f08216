// Botsi as a source of access. `judge-purchases.ts` says what state each purchase is in. This file adds how far those
// states can be trusted: they are stale while a recheck is due and cannot be made, and too old to use after 30 days.
//
// Example, with the default settings: Botsi last answered about Ada's `premium` two days ago, so the result needs a
// refresh. If Botsi is down, `premium` stays active, as stale. After 30 days of that, her access is unknown, unless
// Apple has signed the dates.

import type { Settings } from '../../../contract/settings.ts';
import { productIdIn } from '../../../contract/submission.ts';
import { DAY, earliestAfter, MINUTE, SECOND } from '../../../lib/time.ts';
import { startOfTransaction } from '../app-store/transactions.ts';
import { nextTryAt } from '../backing-off.ts';
import { isActive, type LevelStatus, mayStillBeActive } from '../level-status.ts';
import { type AccessQuery, queryAt } from '../query.ts';
import { noRecentSnapshot, type Source } from '../source.ts';
import { longestFallbackMs } from '../stale-limits.ts';
import { toAccess } from '../to-access.ts';
import { type CachedAnswer, cachedAnswersOf } from './cached-answers.ts';
import { type BotsiStatus, toStatus } from './entitlement.ts';
import { neverPaid } from './evidence/paid.ts';
import { judgePurchases, recheckTimesOf } from './judge-purchases.ts';
import { productOf } from './products.ts';
import { isDue, isOld, planFor, scheduledIn } from './recheck.ts';
import { type BotsiFields, type BotsiState, EMPTY_BOTSI_STATE } from './state.ts';
import { unexplainedPurchasesIn } from './unknown-reasons.ts';

/** While Botsi fails, a status is stale. A "no" that a renewal may have overtaken becomes unknown. */
function whileFailing(status: BotsiStatus, failureReason: string): LevelStatus {
  const mayHaveRenewed = status.renewalDueAt !== undefined && (status.reason === 'unknown' || status.stale);
  if (!mayHaveRenewed) return { ...status, stale: true };

  const whyUnknown = `the subscription may have renewed, and ${failureReason}`;
  return { ...status, stale: true, reason: 'unknown', whyUnknown };
}

/**
 * The statuses of an old answer that the user's latest recheck did not renew, because Botsi refused it or it went to
 * another purchase. They are stale, except that a refusal takes nothing from a "yes".
 */
function whilePassedOver(cached: CachedAnswer, query: AccessQuery): LevelStatus[] {
  // A purchase that was never paid has no status. It gets one here, or the "no" for its level would pass for current.
  const withoutStatus = cached.recheckWith.filter(({ payment }) => payment && cached.statuses.length === 0);
  const statuses = [...cached.statuses, ...withoutStatus.flatMap((each) => toStatus(neverPaid(each, query)) ?? [])];
  return statuses.map((status) => (isActive(status) && !isDue(cached, query) ? status : { ...status, stale: true }));
}

const isTooOld = ({ asOf }: CachedAnswer, { now, settings }: AccessQuery): boolean =>
  now - asOf >= longestFallbackMs(settings);

function statusesOf(
  cached: CachedAnswer,
  { recheck }: BotsiState,
  query: AccessQuery,
  failureReason: string | undefined,
): readonly LevelStatus[] {
  if (failureReason && isDue(cached, query)) {
    // What Apple has signed does not grow old while Botsi is silent.
    const usable = cached.statuses.filter(({ isSigned }) => isSigned || !isTooOld(cached, query));
    return usable.map((status) => whileFailing(status, failureReason));
  }

  const wasPassedOver =
    cached.recheckWith.length > 0 && isOld(cached, query) && (recheck?.startedAt ?? 0) > cached.asOf;
  return wasPassedOver ? whilePassedOver(cached, query) : cached.statuses;
}

/** One sync makes one recheck, so these are the syncs for whatever is still `due` after it. */
function syncTimesForRechecks(due: readonly CachedAnswer[], query: AccessQuery): number[] {
  const { now, settings } = query;
  const lastAnsweredAt = ({ asOf, recheckWith }: CachedAnswer) =>
    Math.max(asOf, ...recheckWith.map(({ refusedAt = 0 }) => refusedAt));

  return due.flatMap((cached) => {
    if (scheduledIn(cached).length > 0) return now + SECOND;
    return lastAnsweredAt(cached) < now - DAY ? now + settings.access.freshSeconds * SECOND + MINUTE : [];
  });
}

/** When the Apple transactions that are dated ahead take over. */
const upcomingStartsIn = ({ purchases }: BotsiState, now: number): number[] =>
  purchases.flatMap(({ apple }) => apple?.data.transactions.map(startOfTransaction) ?? []).filter((time) => time > now);

export const botsiSource: Source<BotsiFields> = {
  provider: 'botsi',

  evaluate({ botsi: state = EMPTY_BOTSI_STATE }, query, missedBecause) {
    const { now } = query;
    const judged = judgePurchases(state, query);
    const answers = cachedAnswersOf(state, judged, query);
    const due = answers.filter((cached) => isDue(cached, query));
    const plan = planFor(due, state.recheck, query);
    // A recheck that failed a moment ago is not repeated, so it counts as this query's failure too.
    const failureReason = missedBecause ?? (plan.step === 'failed' ? plan.cause : undefined);

    const unexplained = unexplainedPurchasesIn(state, judged, query);
    const unmapped = unexplained.filter(({ isUnmapped }) => isUnmapped);
    const hasNoUsableAnswer = failureReason && due.some((cached) => isTooOld(cached, query));
    const runningReasons = unexplained.filter(({ endsAt }) => now < endsAt);
    const hasSignOfAccess =
      runningReasons.length > 0 ||
      answers.some((cached) => cached.statuses.some(mayStillBeActive) || scheduledIn(cached).length > 0);
    const hasRenewalDue = ({ asOf, statuses }: CachedAnswer) =>
      statuses.some(({ renewalDueAt = 0 }) => renewalDueAt > asOf);

    return {
      statuses: answers.flatMap((cached) => statusesOf(cached, state, query, failureReason)),
      unknownReasons: hasNoUsableAnswer ? [noRecentSnapshot(failureReason, { hasSignOfAccess })] : runningReasons,
      isIncomplete: unmapped.length > 0,
      needsRefresh: plan.step === 'call' || plan.step === 'wait',
      mayRenewAtRefresh: due.some((cached) => isOld(cached, query) || hasRenewalDue(cached)),
      failureReason,
      nextSyncAt: earliestAfter(now, [
        // A product can be added to `botsi.products` at any time, which gives its buyers their level without a write.
        ...unmapped.map(({ since, endsAt }) => Math.min(nextTryAt(since, now, DAY), endsAt)),
        ...syncTimesForRechecks(due, query),
        ...upcomingStartsIn(state, now),
      ]),
      requiredSyncAt: earliestAfter(now, judged.purchases.flatMap(recheckTimesOf)),
    };
  },

  // A product that `botsi.products` lacks could give any level. Either of the record's two requests may be validated.
  mayGive: ({ request, spareRequest, signed }, levelId, settings) =>
    [request, spareRequest ?? request].some((kept) => {
      const product = productOf(settings, signed?.transaction.productId ?? (kept && productIdIn(kept)) ?? null);
      return !product || product.accessLevel === levelId;
    }),

  isEmpty: ({ botsi, botsiProfileId }) => !botsi && !botsiProfileId,
};

/** What the state gives by itself, however old Botsi's answers are. */
function accessIn(state: BotsiState, query: AccessQuery) {
  const judged = judgePurchases(state, query);
  return {
    statuses: cachedAnswersOf(state, judged, query).flatMap(({ statuses }) => statuses),
    unexplained: unexplainedPurchasesIn(state, judged, query),
    recheckTimes: judged.purchases.flatMap(recheckTimesOf),
  };
}

/**
 * False once everything in the state has ended for good, so that the snapshot can expire without changing an answer.
 */
export function mayStillGiveAccess(state: BotsiState, now: number, settings: Settings): boolean {
  const { statuses, unexplained } = accessIn(state, queryAt(now, settings));
  const isOver = ({ reason, renewalDueAt }: BotsiStatus) => reason === 'expired' && renewalDueAt === undefined;
  return !statuses.every(isOver) || unexplained.some(({ isUnmapped, endsAt }) => isUnmapped || now < endsAt);
}

/**
 * Whether two states would give the same event and the same schedule, so that changing from one to the other needs no
 * sync. That is so after most rechecks, and after most of the submissions that an app makes at each start.
 */
export function giveSameAccess(one: BotsiState, other: BotsiState, query: AccessQuery): boolean {
  function summaryOf(state: BotsiState): string {
    const { statuses, unexplained, recheckTimes } = accessIn(state, query);
    const ofStatus = (status: BotsiStatus) =>
      JSON.stringify([
        { ...toAccess(status), as_of: undefined },
        status.reason,
        status.level.startsAt,
        status.mayRenewUnseen,
      ]);
    return JSON.stringify([
      statuses.map(ofStatus).sort(),
      unexplained.map(({ cause, endsAt }) => cause + endsAt).sort(),
      recheckTimes.sort(),
      upcomingStartsIn(state, query.now).sort(),
    ]);
  }
  return summaryOf(one) === summaryOf(other);
}
