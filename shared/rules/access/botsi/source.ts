import type { Settings } from '../../../contract/settings.ts';
import { productIdIn } from '../../../contract/submission.ts';
import { DAY, MINUTE, SECOND } from '../../../lib/time.ts';
import { upcomingStarts } from '../app-store/state.ts';
import { nextTryAt } from '../backing-off.ts';
import { type Question, questionAt } from '../level-status.ts';
import { recheckTimesOf } from '../play-store/notification.ts';
import type { Source } from '../source.ts';
import { type BotsiStatus, productOf } from './payment.ts';
import { awaitsItsTurn, botsiStatuses, hasUnansweredNotice, hasUnaskedSince, planRecheck } from './recheck.ts';
import type { BotsiState } from './state.ts';
import { findingsOf } from './status.ts';
import { botsiAttributesSchema, loadBotsiFields } from './stored.ts';
import { botsiDoubts } from './unknown-reasons.ts';

export const botsiSource: Source = {
  provider: 'botsi',

  report({ botsi }, question, outage) {
    const doubts = botsiDoubts(botsi, question);
    return {
      ...botsiStatuses(botsi, question, outage),
      doubts: doubts.filter(({ endsAt }) => question.askedAt < endsAt),
      isUnconfirmed: doubts.some(({ isUnmapped }) => isUnmapped),
      awaitsItsTurn: () => awaitsItsTurn(botsi, question),
    };
  },

  mayGive: ({ request, spareRequest, signed }, levelId, settings) =>
    [request, spareRequest ?? request].some((kept) => {
      const product = productOf(settings, signed?.transaction.productId ?? (kept && productIdIn(kept)) ?? null);
      return !product || product.accessLevel === levelId;
    }),

  freshness({ botsi }, question) {
    const plan = planRecheck(botsi, question);
    return {
      mustBeAsked: plan.step === 'ask' || plan.step === 'wait',
      outage: plan.step === 'failed' ? plan.cause : undefined,
    };
  },

  lookTimes({ botsi }, question) {
    const { askedAt, settings } = question;
    const nextRecheckAt = askedAt + settings.access.freshSeconds * SECOND + MINUTE;
    return [
      ...botsiDoubts(botsi, question).flatMap(({ isUnmapped, since, endsAt }) =>
        isUnmapped ? Math.min(nextTryAt(since, askedAt, DAY), endsAt) : [],
      ),
      ...(hasUnaskedSince(botsi, question, askedAt - DAY) ? [nextRecheckAt] : []),
      ...(hasUnansweredNotice(botsi, question) ? [askedAt + SECOND] : []),
      ...upcomingStarts(botsi, askedAt),
    ];
  },
  deadlines: ({ botsi }) => botsi?.purchases.flatMap(recheckTimesOf) ?? [],

  attributes: [...Object.keys(botsiAttributesSchema.shape), 'keepUntil'],
  load: loadBotsiFields,
  isEmpty: ({ botsi, botsiProfileId }) => !botsi && !botsiProfileId,
};

const storedStatuses = (state: BotsiState, question: Question): BotsiStatus[] =>
  findingsOf(state, question).flatMap(({ statuses }) => statuses);

/** False once everything in the state has ended for good, so that losing it would change no answer. */
export function mayStillGiveAccess(state: BotsiState, now: number, settings: Settings): boolean {
  const isOver = ({ reason, ranOutAt }: BotsiStatus) => reason === 'expired' && ranOutAt === undefined;
  return (
    !storedStatuses(state, questionAt(now, settings)).every(isOver) ||
    botsiDoubts(state, questionAt(now, settings)).some(({ isUnmapped, endsAt }) => isUnmapped || now < endsAt)
  );
}

/** True when two states differ only in when Botsi was asked, as after most rechecks and most sends at an app's start. */
export function sayTheSame(one: BotsiState, other: BotsiState, question: Question): boolean {
  const gistOf = (state: BotsiState) =>
    JSON.stringify([
      storedStatuses(state, question)
        .map(({ level, reason, stale }) =>
          [level.id, level.startsAt, level.expiresAt, level.renews, level.environment, reason, stale].join(),
        )
        .sort(),
      botsiDoubts(state, question)
        .map(({ cause, endsAt }) => cause + endsAt)
        .sort(),
      state.purchases.flatMap(recheckTimesOf).sort(),
      upcomingStarts(state, question.askedAt).sort(),
    ]);
  return gistOf(one) === gistOf(other);
}
