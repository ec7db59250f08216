// Decides what a notification from Google Play leads to. The gateway takes no dates or status from it. It only rechecks
// the purchase at Botsi. Botsi hears from Google at the same time as we do and may lag, so the recheck is repeated at
// growing gaps until Botsi's answer about that purchase changes.
//
// Example: Google voids Ada's purchase at 12:00, and Botsi learns of it at 12:10. The rechecks at 12:00 and 12:03 show
// no change. The one at 12:15 shows the refund, so those that would have followed at 13:00 and 18:00 are not made.

import { isDeepStrictEqual } from 'node:util';
import { HOUR, MINUTE } from '../../../lib/time.ts';
import { isUnpaid } from '../botsi/payment.ts';
import { type BotsiPurchase, type BotsiState, changePurchase } from '../botsi/state.ts';

/** How long after a notification each recheck is due. */
const RECHECKS_AFTER_MS = [0, 3 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR];

/** Notifications within this time of the recorded one are a burst. They share its rechecks. */
const BURST_MS = MINUTE;

/**
 * Records a notification on the purchase with this token key, in what the user's snapshot holds from Botsi. It returns
 * the same state if the user has no such purchase, or if no request is stored with which to recheck it.
 */
export function withNotification(state: BotsiState, tokenKey: string, now: number): BotsiState {
  const purchase = state.purchases.find((each) => each.tokenKey === tokenKey);
  if (!purchase?.request) return state;

  const { notifiedAt = 0, isBurst, hasAnswerChanged } = purchase;
  const joinsBurst = now < notifiedAt + BURST_MS;
  if (joinsBurst && isBurst && !hasAnswerChanged) return state;

  return changePurchase(state, tokenKey, {
    notifiedAt: joinsBurst ? notifiedAt : now,
    isBurst: joinsBurst,
    hasAnswerChanged: false,
  });
}

/** What Botsi has said about one purchase, without when it said so. */
function answerAbout(tokenKey: string, { purchases, levelList }: BotsiState): unknown {
  const { payment } = purchases.find((each) => each.tokenKey === tokenKey) ?? {};
  const entries = (levelList?.levels ?? []).filter((entry) => entry.tokenKey === tokenKey);
  return [
    isUnpaid(payment),
    entries.map(({ id, term, expiresAt, renews, inGrace, endReason }) => [
      id,
      term,
      expiresAt,
      renews,
      inGrace,
      endReason,
    ]),
  ];
}

/** Flags each notified purchase about which Botsi says something else in `after` than it did in `before`. */
export function withChangedAnswers(before: BotsiState, after: BotsiState): BotsiState {
  const hasChanged = ({ tokenKey, notifiedAt }: BotsiPurchase) =>
    notifiedAt !== undefined && !isDeepStrictEqual(answerAbout(tokenKey, before), answerAbout(tokenKey, after));
  return {
    ...after,
    purchases: after.purchases.map((each) => (hasChanged(each) ? { ...each, hasAnswerChanged: true } : each)),
  };
}

/**
 * The times of the rechecks for the purchase's latest notification, whether or not they have been made. After a burst,
 * the second is made in any case, because the first change that Botsi shows may be only one of several.
 */
export function timesAfterNotification({ notifiedAt, isBurst, hasAnswerChanged }: BotsiPurchase): number[] {
  if (notifiedAt === undefined) return [];

  const delays = hasAnswerChanged ? RECHECKS_AFTER_MS.slice(0, isBurst ? 2 : 1) : RECHECKS_AFTER_MS;
  return delays.map((ms) => notifiedAt + ms);
}
