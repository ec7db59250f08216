// Whether Apple's data about an original transaction counts for one user. The user's snapshot keeps this, and a copy
// of the data, with the purchase that Botsi validated. So an access check still reads one item.

import { isDeepStrictEqual } from 'node:util';
import type { AppleData } from '../../../contract/app-store.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import type { Store } from '../../../contract/stores.ts';
import {
  type AppleClaim,
  type BotsiPurchase,
  type BotsiState,
  changePurchase,
  type LevelList,
} from '../botsi/state.ts';
import { mergeAppleData, NO_APPLE_DATA } from './data.ts';

/** The current transaction, the one before it and any that is dated ahead. */
const COPIED_TRANSACTIONS = 4;
const MOST_PAID = 10;

const NO_CLAIM: AppleClaim = { proof: null, paid: [], data: NO_APPLE_DATA };

/** Under `requireSigned`, an unsigned Apple purchase gives nothing through `botsi.products`, and takes nothing from anyone. */
export const lacksSignature = ({ appStore }: Settings, store: Store, isSigned: boolean): boolean =>
  store === 'app_store' && appStore?.requireSigned === true && !isSigned;

export const isUnproven = ({ store, apple }: BotsiPurchase, settings: Settings): boolean =>
  lacksSignature(settings, store, apple?.proof === 'signed');

/** Undefined when Apple's data does not count for this user. */
export function countingData(purchase: BotsiPurchase, settings: Settings): AppleData | undefined {
  const { apple, movedAt } = purchase;
  return settings.appStore && apple?.proof && movedAt === undefined && !isUnproven(purchase, settings)
    ? apple.data
    : undefined;
}

export const wasSeenPaid = ({ apple }: BotsiPurchase, id: string): boolean =>
  apple?.paid.some((each) => each.id === id) === true;

/** `shown` is a transaction for which Botsi has just said paid, or listed a level. */
export function claimAfter(
  before = NO_CLAIM,
  isSigned: boolean,
  shown: AppleClaim['paid'][number] | undefined,
): AppleClaim {
  const paid = [...before.paid.filter(({ id }) => id !== shown?.id), ...(shown ? [shown] : [])];
  return { ...before, proof: isSigned ? 'signed' : before.proof, paid: paid.slice(-MOST_PAID) };
}

export function withListedRefund(purchase: BotsiPurchase, { levels, asOf }: LevelList): BotsiPurchase {
  const level = levels.find(({ endReason, tokenKey }) => endReason === 'refunded' && tokenKey === purchase.tokenKey);
  return level && purchase.apple
    ? { ...purchase, apple: { ...purchase.apple, listedRefund: { level, asOf } } }
    : purchase;
}

/** A caller can name any original transaction, so an unsigned purchase counts only once Apple's data bears that out. */
export function withData({ tokenKey, apple = NO_CLAIM }: BotsiPurchase, data: AppleData): AppleClaim {
  const isOfOriginal = (id: string) =>
    tokenKeyOf('app_store', id) === tokenKey || data.transactions.some((each) => each.id === id);
  // The listed level may be the sender's own, from another purchase.
  const isItsProduct = (id?: string) => id === undefined || data.transactions.some(({ productId }) => productId === id);
  const isBorneOut = apple.paid.some(({ id, listedProductId }) => isOfOriginal(id) && isItsProduct(listedProductId));
  const proof = apple.proof ?? (isBorneOut ? 'matched' : null);
  return { ...apple, proof, data: mergeAppleData(apple.data, data, COPIED_TRANSACTIONS) };
}

/** Gives back the same state if the user has no such purchase, or the data tells nothing new. */
export function applyAppleData(state: BotsiState, tokenKey: string, data: AppleData): BotsiState {
  const purchase = state.purchases.find((each) => each.tokenKey === tokenKey);
  if (!purchase) return state;
  const apple = withData(purchase, data);
  return isDeepStrictEqual(apple, purchase.apple) ? state : changePurchase(state, tokenKey, { apple });
}
