// Whether Apple's data about an original transaction counts for one user. The user's snapshot keeps this, and a copy
// of the data, with the purchase that Botsi validated. So an access check still reads one item.

import { isDeepStrictEqual } from 'node:util';
import type { AppleData } from '../../../contract/app-store.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import type { Store } from '../../../contract/stores.ts';
import {
  type AppleProof,
  type BotsiPurchase,
  type BotsiState,
  changePurchase,
  type LevelList,
} from '../botsi/state.ts';
import { mergeAppleData, NO_APPLE_DATA } from './data.ts';

/** The current transaction, the one before it and any that is dated ahead. */
const COPIED_TRANSACTIONS = 4;
const MOST_PAID = 10;

const NO_PROOF: AppleProof = { proof: null, paid: [], data: NO_APPLE_DATA };

/** Under `requireSigned`, an unsigned Apple purchase gives nothing through `botsi.products`, and takes nothing from anyone. */
export const lacksSignature = ({ appStore }: Settings, store: Store, isSigned: boolean): boolean =>
  store === 'app_store' && appStore?.requireSigned === true && !isSigned;

export const isUnproven = ({ store, apple }: BotsiPurchase, settings: Settings): boolean =>
  lacksSignature(settings, store, apple?.proof === 'signed');

/** Undefined when Apple's data does not count for this user. */
export function provenDataOf(purchase: BotsiPurchase, settings: Settings): AppleData | undefined {
  const { apple, transferredAt } = purchase;
  return settings.appStore && apple?.proof && transferredAt === undefined && !isUnproven(purchase, settings)
    ? apple.data
    : undefined;
}

export const wasSeenPaid = ({ apple }: BotsiPurchase, id: string): boolean =>
  apple?.paid.some((each) => each.id === id) === true;

/** `shown` is a transaction for which Botsi has just said paid, or reported a level. */
export function proofAfter(
  before = NO_PROOF,
  isSigned: boolean,
  shown: AppleProof['paid'][number] | undefined,
): AppleProof {
  const paid = [...before.paid.filter(({ id }) => id !== shown?.id), ...(shown ? [shown] : [])];
  return { ...before, proof: isSigned ? 'signed' : before.proof, paid: paid.slice(-MOST_PAID) };
}

export function withReportedRefund(purchase: BotsiPurchase, { levels, asOf }: LevelList): BotsiPurchase {
  const level = levels.find(({ endReason, tokenKey }) => endReason === 'refunded' && tokenKey === purchase.tokenKey);
  return level && purchase.apple
    ? { ...purchase, apple: { ...purchase.apple, reportedRefund: { level, asOf } } }
    : purchase;
}

/** A caller can name any original transaction, so an unsigned purchase counts only once Apple's data bears that out. */
export function withData({ tokenKey, apple = NO_PROOF }: BotsiPurchase, data: AppleData): AppleProof {
  const isOfOriginal = (id: string) =>
    tokenKeyOf('app_store', id) === tokenKey || data.transactions.some((each) => each.id === id);
  // The reported level may be the submitter's own, from another purchase.
  const isItsProduct = (id?: string) => id === undefined || data.transactions.some(({ productId }) => productId === id);
  const isBorneOut = apple.paid.some(
    ({ id, reportedProductId }) => isOfOriginal(id) && isItsProduct(reportedProductId),
  );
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
