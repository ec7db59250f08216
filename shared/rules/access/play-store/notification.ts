// Google's word that something has happened to a purchase. It is only a reason to ask Botsi: at once, and again a little
// later, because Botsi hears from Google at the same time and may not have caught up.

import { MINUTE } from '../../../lib/time.ts';
import { type BotsiPurchase, type BotsiState, changePurchase } from '../botsi/state.ts';

/** Notifications this soon after one are a burst, and the second recheck covers them. */
const BURST_MS = MINUTE;
const SECOND_RECHECK_MS = 3 * MINUTE;

/** Gives back the same state if the user has no such purchase, or a burst is going on. */
export function withNotification(state: BotsiState, tokenKey: string, now: number): BotsiState {
  const purchase = state.purchases.find((each) => each.tokenKey === tokenKey);
  if (!purchase?.request || now < (purchase.notifiedAt ?? 0) + BURST_MS) return state;
  return changePurchase(state, tokenKey, { notifiedAt: now });
}

export const recheckTimesOf = ({ notifiedAt }: BotsiPurchase): number[] =>
  notifiedAt === undefined ? [] : [notifiedAt, notifiedAt + SECOND_RECHECK_MS];

/** Since when a notice has been waiting for Botsi's answer, if one has. */
export const notificationDueSince = (purchase: BotsiPurchase, now: number): number | undefined =>
  recheckTimesOf(purchase).findLast((time) => time <= now && time > Math.max(purchase.asOf, purchase.refusedAt ?? 0));
