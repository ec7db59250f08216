// Decides whether Apple's data about an original transaction counts for one user. Transaction ids can be guessed, so
// naming one is not enough. The user must have shown that the purchase is theirs, which is called proof here.
//
// The proof is stored with the purchase in the user's snapshot, together with a copy of the latest part of Apple's
// data. So an access check still reads only one item.
//
// Example: Ada's purchase is submitted with its signed transaction, which is proof at once. Bob's is submitted
// unsigned, and Botsi calls it paid. He has proof once Apple's data shows that his transaction belongs to the original
// he named.

import { isDeepStrictEqual } from 'node:util';
import type { AppleData, AppleTransaction } from '../../../contract/app-store.ts';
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
import { isSamePeriod, lifetimeRevokedSince } from './transactions.ts';

/**
 * The copy has the periods of this many transactions: the current one, the one before it, and any that is dated ahead.
 */
const COPIED_TRANSACTIONS = 4;
/** How many of the transactions that Botsi has called paid are remembered. */
const MOST_PAID = 10;

const NO_PROOF: AppleProof = { proof: null, paid: [], data: NO_APPLE_DATA };

/**
 * Under `requireSigned`, an unsigned Apple purchase gives nothing through `botsi.products`, and takes nothing from
 * anyone.
 */
export const lacksSignature = ({ appStore }: Settings, store: Store, isSigned: boolean): boolean =>
  store === 'app_store' && appStore?.requireSigned === true && !isSigned;

/** `lacksSignature`, for a purchase in a snapshot. */
export const isUnproven = ({ store, apple }: BotsiPurchase, settings: Settings): boolean =>
  lacksSignature(settings, store, apple?.proof === 'signed');

/**
 * When the transaction in the purchase's latest request was first submitted. Earlier releases stored only the last
 * time.
 */
export const firstSubmissionOf = ({ firstSubmittedAt, submittedAt }: BotsiPurchase): number =>
  firstSubmittedAt ?? submittedAt;

/**
 * Apple's data about the purchase, or undefined if it does not count for this user. The refund of a lifetime purchase
 * counts even without proof, because it can only take access away. Otherwise an unsigned restore would outlast it.
 */
export function provenDataOf(purchase: BotsiPurchase, settings: Settings): AppleData | undefined {
  const { apple, transferredAt } = purchase;
  if (!settings.appStore || !apple || transferredAt !== undefined) return undefined;
  if (apple.proof && !isUnproven(purchase, settings)) return apple.data;

  const revoked = lifetimeRevokedSince(firstSubmissionOf(purchase), apple.data);
  return revoked && { transactions: [revoked] };
}

/** Whether Botsi has called this transaction paid for this user, or has listed its level. */
export const wasSeenPaid = ({ apple }: BotsiPurchase, id: string): boolean =>
  apple?.paid.some((each) => each.id === id) === true;

/**
 * The proof after one more answer from Botsi. `paid` is the transaction, if Botsi called it paid or listed its level.
 */
export function proofAfter(
  before = NO_PROOF,
  isSigned: boolean,
  paid: AppleProof['paid'][number] | undefined,
): AppleProof {
  const allPaid = [...before.paid.filter(({ id }) => id !== paid?.id), ...(paid ? [paid] : [])];
  return { ...before, proof: isSigned ? 'signed' : before.proof, paid: allPaid.slice(-MOST_PAID) };
}

/**
 * Keeps a refund that Botsi's list shows with its purchase, because the next list may show another entry in its place.
 */
export function withReportedRefund(purchase: BotsiPurchase, { levels, asOf }: LevelList): BotsiPurchase {
  const level = levels.find(({ endReason, tokenKey }) => endReason === 'refunded' && tokenKey === purchase.tokenKey);
  return level && purchase.apple
    ? { ...purchase, apple: { ...purchase.apple, reportedRefund: { level, asOf } } }
    : purchase;
}

/**
 * The part of Apple's data that a snapshot keeps. A period is kept whole, since any one of its transactions upholds it.
 */
function latestPartOf(data: AppleData): AppleData {
  const latest = data.transactions.slice(0, COPIED_TRANSACTIONS);
  const isNeeded = (each: AppleTransaction) => each.expiresAt === null || latest.some((one) => isSamePeriod(one, each));
  return { ...data, transactions: data.transactions.filter(isNeeded) };
}

/**
 * The purchase's proof with Apple's latest data in it. An unsigned purchase gets proof here, once a transaction that
 * Botsi called paid turns out to belong to this original.
 */
export function withData({ tokenKey, apple = NO_PROOF }: BotsiPurchase, data: AppleData): AppleProof {
  const isOfOriginal = (id: string) =>
    tokenKeyOf('app_store', id) === tokenKey || data.transactions.some((each) => each.id === id);
  // A level that Botsi listed may come from another of the user's purchases, so it must be for one of these products.
  const isItsProduct = (id?: string) => id === undefined || data.transactions.some(({ productId }) => productId === id);
  const isMatched = apple.paid.some(({ id, reportedProductId }) => isOfOriginal(id) && isItsProduct(reportedProductId));

  const proof = apple.proof ?? (isMatched ? 'matched' : null);
  return { ...apple, proof, data: latestPartOf(mergeAppleData(apple.data, data)) };
}

/**
 * Copies Apple's data to the user's purchase. It returns the same state if there is no such purchase, or nothing new.
 */
export function applyAppleData(state: BotsiState, tokenKey: string, data: AppleData): BotsiState {
  const purchase = state.purchases.find((each) => each.tokenKey === tokenKey);
  if (!purchase) return state;

  const apple = withData(purchase, data);
  return isDeepStrictEqual(apple, purchase.apple) ? state : changePurchase(state, tokenKey, { apple });
}
