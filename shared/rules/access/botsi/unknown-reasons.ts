// Purchases that Botsi has validated without saying what they give.

import type { Settings } from '../../../contract/settings.ts';
import { DAY, SECOND } from '../../../lib/time.ts';
import { isUnproven } from '../app-store/proof.ts';
import { rulingOn } from '../app-store/state.ts';
import type { Question } from '../level-status.ts';
import type { Doubt, Loss } from '../source.ts';
import { isUnpaid, productOf } from './payment.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';
import { SEND_AGAIN } from './status.ts';

/** No App Store subscription runs for longer without a new transaction. */
const LONGEST_SUBSCRIPTION_MS = 366 * DAY;

export interface BotsiDoubt extends Doubt {
  readonly since: number;
  readonly endsAt: number;
  /** The product is not in `botsi.products`, where it may be added at any time. */
  readonly isUnmapped: boolean;
}

/** A loss whose purchase is not known could be this purchase's, if it was bought in the same store. */
const isAboutPurchase =
  ({ store, tokenKey }: Pick<Loss, 'store' | 'tokenKey'>) =>
  (loss: Loss): boolean =>
    loss.tokenKey && tokenKey ? loss.tokenKey === tokenKey : loss.store === store;

function doubtAbout(purchase: BotsiPurchase, state: BotsiState, settings: Settings): BotsiDoubt | undefined {
  const { payment, productId, sentAt, movedAt } = purchase;
  if (!payment || isUnpaid(payment) || movedAt !== undefined) return undefined;
  const doubt = (cause: string, since: number, isUnmapped: boolean): BotsiDoubt => {
    const endsAt = since + settings.access.staleSeconds * SECOND;
    return { cause, since, endsAt, isUnmapped, isAbout: isAboutPurchase(purchase) };
  };
  // An app sends its purchase again at every start, which must not keep the doubt alive.
  const bought = payment.periods.map((period) => ({ ...period, from: period.firstFrom ?? period.from })).toReversed();
  const boughtAt = bought[0]?.from ?? sentAt;
  if (productId === null)
    return doubt(`Botsi named no access level for a purchase: ${SEND_AGAIN}, with its productId`, boughtAt, true);

  const isExplained = (id: string) =>
    productOf(settings, id) !== undefined || state.levelList?.levels.some((level) => level.productId === id);
  const unmapped = [{ productId, from: boughtAt }, ...bought].find(
    (period) => period.productId !== null && !isExplained(period.productId),
  );
  if (unmapped)
    return doubt(
      `Botsi named no access level for the product ${unmapped.productId}: add it to the setting botsi.products`,
      unmapped.from,
      true,
    );

  const isUnanswered = payment.lastPaidAt === undefined && productOf(settings, productId)?.accessLevel;
  return isUnanswered
    ? doubt(`Botsi did not say whether ${productId} is paid: ${SEND_AGAIN}`, sentAt, false)
    : undefined;
}

/** Where Apple's data decides, the only doubt left is about a running product that `botsi.products` lacks. */
function asAppleKnowsIt(purchase: BotsiPurchase, state: BotsiState, question: Question): BotsiPurchase | [] {
  const ruling = rulingOn(purchase, state, question);
  if (!ruling || ruling.outcome === 'overtaken') return isUnproven(purchase, question.settings) ? [] : purchase;
  if (!purchase.payment || ['revoked', 'refunded', 'lapsed'].includes(ruling.outcome)) return [];
  const { productId, purchasedAt } = ruling.transaction;
  const periods = [{ productId, from: purchasedAt }];
  return { ...purchase, productId, payment: { periods, counted: [], lastPaidAt: purchasedAt } };
}

/** Every doubt about the user's purchases, including those whose `endsAt` has passed. */
export function botsiDoubts(state: BotsiState | undefined, question: Question): BotsiDoubt[] {
  if (!state) return [];
  const doubts = state.purchases
    .flatMap((purchase) => asAppleKnowsIt(purchase, state, question))
    .flatMap((purchase) => doubtAbout(purchase, state, question.settings) ?? []);
  const since = state.unnamedPurchaseAt;
  if (since === undefined) return doubts;
  const cause = `Botsi validated a purchase without naming its access level: add its product to botsi.products, and ${SEND_AGAIN}`;
  const isAbout = isAboutPurchase({ store: 'app_store' });
  return [...doubts, { cause, since, endsAt: since + LONGEST_SUBSCRIPTION_MS, isUnmapped: false, isAbout }];
}
