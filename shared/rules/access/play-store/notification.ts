// Decides what a notification from Google Play leads to. The gateway takes no dates or status from it. It only rechecks
// the purchase at Botsi: at once, and again a little later, because Botsi hears from Google at the same time as we do
// and may not have caught up.
//
// Example: a notification about Ada's token arrives at 12:00:00, so her purchase is rechecked then and at 12:03:00. A
// second one at 12:00:30 changes nothing. One at 12:02:00 starts afresh, with rechecks then and at 12:05:00.

import { MINUTE } from '../../../lib/time.ts';
import { type BotsiPurchase, type BotsiState, changePurchase } from '../botsi/state.ts';

/** Further notifications within this time of the recorded one are ignored, because the second recheck covers them. */
const BURST_MS = MINUTE;
/** How long after a notification the second recheck is due. */
const SECOND_RECHECK_MS = 3 * MINUTE;

/**
 * Records a notification on the purchase with this token key, in what the user's snapshot holds from Botsi. It returns
 * the same state if the user has no such purchase, if no request is stored with which to recheck it, or in a burst.
 */
export function withNotification(state: BotsiState, tokenKey: string, now: number): BotsiState {
  const purchase = state.purchases.find((each) => each.tokenKey === tokenKey);
  if (!purchase?.request) return state;
  const isPartOfBurst = now < (purchase.notifiedAt ?? 0) + BURST_MS;
  if (isPartOfBurst) return state;
  return changePurchase(state, tokenKey, { notifiedAt: now });
}

/** The times of the two rechecks for the purchase's latest notification, whether or not they have been made. */
export const recheckTimesOf = ({ notifiedAt }: BotsiPurchase): number[] =>
  notifiedAt === undefined ? [] : [notifiedAt, notifiedAt + SECOND_RECHECK_MS];

/**
 * Since when a recheck for a notification has been due, or undefined if none is. A recheck is due from its time until
 * Botsi next answers about the purchase. A refusal counts as an answer.
 */
export function notificationDueSince(purchase: BotsiPurchase, now: number): number | undefined {
  const lastAnsweredAt = Math.max(purchase.asOf, purchase.refusedAt ?? 0);
  return recheckTimesOf(purchase).findLast((time) => time <= now && time > lastAnsweredAt);
}
