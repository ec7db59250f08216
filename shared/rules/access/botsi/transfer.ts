// Decides who has a purchase that was validated for two users, under the setting `botsi.sharing: "transfer"`. It
// belongs to the one for whom a submission was validated last. The other loses it as soon as that leaves nobody worse
// off: when the purchase gives the new user access, or gives the old one none anyway.
//
// Example: Ada's subscription is on account hold, and she restores it in a new account. It moves at once, since the old
// account has nothing to lose, and so the new one has it when the payment goes through. Had it been in a trial that
// only the old account was given, it would have moved when the first payment showed for the new one.

import type { Settings } from '../../../contract/settings.ts';
import { isUnproven } from '../app-store/proof.ts';
import type { Level } from '../level.ts';
import { isInForce } from '../level-status.ts';
import type { AccessQuery } from '../query.ts';
import { hasEnded, isRunning } from './entitlement.ts';
import { type JudgedPurchase, judgePurchases } from './judge-purchases.ts';
import { productOf } from './products.ts';
import { type BotsiPurchase, type BotsiState, changePurchase } from './state.ts';

/**
 * What a purchase comes to for one user.
 *
 * - `gives_access`: the user has a level through it.
 * - `disputed`: they have, but only because Botsi's "unpaid" is not believed yet (see `reported-refund.ts`).
 * - `over`: Apple's data or Botsi's list says that it has ended, which is then true for every user.
 * - `gives_nothing`: this user gets nothing from it, though another may. Botsi's bare `paid: false` can mean a trial.
 */
export type Standing = 'gives_access' | 'disputed' | 'over' | 'gives_nothing';

/**
 * Botsi lists one entry for each level, so a purchase has none if another of the user's gives its level for longer. The
 * user then has that level, and the purchase counts as giving it.
 */
function isHiddenInList(
  { purchase, entitlements }: JudgedPurchase,
  { levelList }: BotsiState,
  query: AccessQuery,
): boolean {
  if (purchase.payment || purchase.transferredAt !== undefined || entitlements.length > 0) return false;

  const levelId = productOf(query.settings, purchase.productId)?.accessLevel;
  const hidesIt = (entry: Level) =>
    entry.id === levelId || (entry.productId !== null && entry.productId === purchase.productId);
  return levelList?.levels.some((entry) => hidesIt(entry) && isInForce(entry, query.now)) === true;
}

function standingOf(judged: JudgedPurchase, state: BotsiState, query: AccessQuery): Standing {
  if (isHiddenInList(judged, state, query)) return 'gives_access';

  const { purchase, entitlements, apple } = judged;
  // A listed entry with no product and no store was given in Botsi's dashboard, even if it came with this purchase.
  const own = entitlements.filter(({ facts }) => facts.productId !== null || facts.store === purchase.store);
  const active = own.filter((each) => isRunning(each) || each.state === 'renewal_overdue');
  if (active.some(({ disputedUntil }) => disputedUntil === undefined)) return 'gives_access';
  if (active.length > 0) return 'disputed';

  const isListedAsEnded = own.some((each) => each.evidence === 'level_list' && hasEnded(each));
  return isListedAsEnded || (apple && hasEnded(apple.entitlement)) ? 'over' : 'gives_nothing';
}

/** The standing of one purchase for the user whose snapshot holds `state`. */
export function standingIn(state: BotsiState | undefined, tokenKey: string, query: AccessQuery): Standing {
  const judged = state && judgePurchases(state, query).purchases.find(({ purchase }) => purchase.tokenKey === tokenKey);
  return judged ? standingOf(judged, state, query) : 'gives_nothing';
}

/** The user's purchases that give them access, and so may still have to be taken from an earlier user. */
export const purchasesGivingAccess = (state: BotsiState, query: AccessQuery): BotsiPurchase[] =>
  judgePurchases(state, query)
    .purchases.filter((judged) => standingOf(judged, state, query) === 'gives_access')
    .map(({ purchase }) => purchase);

/**
 * Whether a submission of the purchase was validated for this user after `time`, so that it is theirs and not that of a
 * user for whom it was validated at that time. Under `requireSigned`, an unsigned submission does not count.
 */
export function wasValidatedAfter(purchase: BotsiPurchase, time: number, settings: Settings): boolean {
  return !isUnproven(purchase, settings) && (purchase.validatedAt ?? purchase.submittedAt) > time;
}

/**
 * Records that the purchase went to another user at `transferredAt`. Nothing is recorded if this user has submitted it
 * again since then, because that has moved it back, and nothing would ever undo the record.
 */
export function recordTransfer(
  state: BotsiState,
  tokenKey: string,
  transferredAt: number,
  settings: Settings,
): BotsiState {
  const purchase = state.purchases.find((each) => each.tokenKey === tokenKey);
  const isLost =
    purchase && purchase.transferredAt === undefined && !wasValidatedAfter(purchase, transferredAt, settings);
  return isLost ? changePurchase(state, tokenKey, { transferredAt }) : state;
}
