import type { Settings } from '../../../contract/settings.ts';
import { productIdIn } from '../../../contract/submission.ts';
import { DAY, MINUTE, SECOND } from '../../../lib/time.ts';
import { upcomingStarts } from '../app-store/state.ts';
import { nextTryAt } from '../backing-off.ts';
import { recheckTimesOf } from '../play-store/notification.ts';
import { type AccessQuery, queryAt } from '../query.ts';
import type { Source } from '../source.ts';
import { type BotsiStatus, productOf } from './payment.ts';
import { awaitsRecheck, botsiStatuses, hasRecheckDueSince, hasUnansweredNotification, planRecheck } from './recheck.ts';
import type { BotsiState } from './state.ts';
import { cachedAnswersOf } from './status.ts';
import { botsiUnknownReasons } from './unknown-reasons.ts';

export const botsiSource: Source = {
  provider: 'botsi',

  report({ botsi }, query, failureReason) {
    const unknownReasons = botsiUnknownReasons(botsi, query);
    return {
      ...botsiStatuses(botsi, query, failureReason),
      unknownReasons: unknownReasons.filter(({ endsAt }) => query.now < endsAt),
      hasUnmappedProduct: unknownReasons.some(({ isUnmapped }) => isUnmapped),
      awaitsRecheck: () => awaitsRecheck(botsi, query),
    };
  },

  mayGive: ({ request, spareRequest, signed }, levelId, settings) =>
    [request, spareRequest ?? request].some((kept) => {
      const product = productOf(settings, signed?.transaction.productId ?? (kept && productIdIn(kept)) ?? null);
      return !product || product.accessLevel === levelId;
    }),

  freshness({ botsi }, query) {
    const plan = planRecheck(botsi, query);
    return {
      needsRefresh: plan.step === 'call' || plan.step === 'wait',
      failureReason: plan.step === 'failed' ? plan.cause : undefined,
    };
  },

  syncTimes({ botsi }, query) {
    const { now, settings } = query;
    const nextRecheckAt = now + settings.access.freshSeconds * SECOND + MINUTE;
    return [
      ...botsiUnknownReasons(botsi, query).flatMap(({ isUnmapped, since, endsAt }) =>
        isUnmapped ? Math.min(nextTryAt(since, now, DAY), endsAt) : [],
      ),
      ...(hasRecheckDueSince(botsi, query, now - DAY) ? [nextRecheckAt] : []),
      ...(hasUnansweredNotification(botsi, query) ? [now + SECOND] : []),
      ...upcomingStarts(botsi, now),
    ];
  },
  deadlines: ({ botsi }) => botsi?.purchases.flatMap(recheckTimesOf) ?? [],

  isEmpty: ({ botsi, botsiProfileId }) => !botsi && !botsiProfileId,
};

const storedStatuses = (state: BotsiState, query: AccessQuery): BotsiStatus[] =>
  cachedAnswersOf(state, query).flatMap(({ statuses }) => statuses);

/** False once everything in the state has ended for good, so that losing it would change no answer. */
export function mayStillGiveAccess(state: BotsiState, now: number, settings: Settings): boolean {
  const isOver = ({ reason, ranOutAt }: BotsiStatus) => reason === 'expired' && ranOutAt === undefined;
  return (
    !storedStatuses(state, queryAt(now, settings)).every(isOver) ||
    botsiUnknownReasons(state, queryAt(now, settings)).some(({ isUnmapped, endsAt }) => isUnmapped || now < endsAt)
  );
}

/** True when two states differ only in when Botsi was called, as after most rechecks and most submissions at an app's start. */
export function giveSameAccess(one: BotsiState, other: BotsiState, query: AccessQuery): boolean {
  const gistOf = (state: BotsiState) =>
    JSON.stringify([
      storedStatuses(state, query)
        .map(({ level, reason, stale }) =>
          [level.id, level.startsAt, level.expiresAt, level.renews, level.environment, reason, stale].join(),
        )
        .sort(),
      botsiUnknownReasons(state, query)
        .map(({ cause, endsAt }) => cause + endsAt)
        .sort(),
      state.purchases.flatMap(recheckTimesOf).sort(),
      upcomingStarts(state, query.now).sort(),
    ]);
  return gistOf(one) === gistOf(other);
}
