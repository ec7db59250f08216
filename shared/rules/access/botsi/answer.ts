// Decides how an answer from Botsi changes what a user's snapshot holds. The answer may be to a submission, to a
// recheck or to the creation of a profile. This file only records what was said. `judge-purchases.ts` works out what it
// gives.
//
// Example: Ada's renewal, Apple transaction 101 of the original 100, is validated. Her purchase for the original 100
// then has 101's request, which later rechecks repeat. If her app submits 100 again afterwards, 101's request stays.

import type { AppleData, AppleTransaction } from '../../../contract/app-store.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import type { Store } from '../../../contract/stores.ts';
import type { ProviderRequest } from '../../../contract/submission.ts';
import { shortHash } from '../../../lib/short-hash.ts';
import {
  firstSubmissionOf,
  isUnproven,
  lacksSignature,
  proofAfter,
  withData,
  withReportedRefund,
} from '../app-store/proof.ts';
import { isLaterId } from '../app-store/transactions.ts';
import type { Level } from '../level.ts';
import { isInForce } from '../level-status.ts';
import { withChangedAnswers } from '../play-store/notification.ts';
import type { BotsiProfile, Bought } from '../profile.ts';
import { levelListAfter } from './level-list.ts';
import { paymentAfter, renameProduct } from './payment.ts';
import { isConsumable, productOf } from './products.ts';
import { trimmed } from './purchases.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';

/** The validation that Botsi has answered. */
export interface Validation {
  readonly store: Store;
  readonly request: ProviderRequest;
  /** When the backend last submitted the token. Undefined for a recheck, which is no submission. */
  readonly submittedAt: number | undefined;
  readonly firstSubmittedAt?: number | undefined;
  /** The token has never been validated before, for any user. */
  readonly isFirst: boolean;
  /** The product that an earlier validation of this Apple transaction, or an operator's replay, has fixed. */
  readonly fixedProductId?: string | undefined;
  /** An operator has replayed the purchase, and so has approved the product in its request. */
  readonly isReplay?: boolean;
  /** What Apple signed about the transaction, which counts in place of what the request says. */
  readonly signed?: AppleTransaction | undefined;
  /** All that is stored about its original transaction. Undefined unless Apple's data is in use. */
  readonly appleData?: AppleData | undefined;
}

export interface BotsiAnswer {
  readonly profile: BotsiProfile;
  /** When the call to Botsi began, and when its answer arrived. */
  readonly readAt: number;
  readonly receivedAt: number;
  /** Absent if the call created a profile. */
  readonly validation?: Validation;
}

/** The key of a Google token or an Apple original transaction, which both stay the same through renewals. */
export const lastingTokenKeyOf = ({ store, request }: Pick<Validation, 'store' | 'request'>): string =>
  tokenKeyOf(store, request.tokens.at(-1) ?? '');

const transactionHash = (id: string): string => shortHash('transaction', id).slice(0, 10);

/**
 * Whether the validation is about the purchase's newest transaction. Apps submit old ones again when they restore, and
 * an answer about those must not replace what is known. An id that is no number counts as new if it is paid and not
 * counted.
 */
function isNewest(known: BotsiPurchase | undefined, { request }: Validation, paid: boolean | undefined): boolean {
  const [id = '', originalId] = request.tokens;
  const newestId = known?.request?.tokens[0] ?? id;
  if (id === newestId) return true;
  if (id === originalId) return false;
  return isLaterId(id, newestId) ?? (paid !== false && !known?.payment?.counted.includes(transactionHash(id)));
}

/** Whether an App Store transaction has been validated for this user before. */
function isKnownTransaction(known: BotsiPurchase | undefined, { store, request }: Validation): boolean {
  const [id = ''] = request.tokens;
  const wasCounted = known?.payment?.counted.includes(transactionHash(id)) === true;
  return store === 'app_store' && (known?.request?.tokens[0] === id || wasCounted);
}

/**
 * The product of a validation, from the most trustworthy place that names one. `botsi.products` trusts the product that
 * a transaction was first submitted with, so only Apple's signature or an operator's replay can change that.
 */
function productIdOf(known: BotsiPurchase | undefined, validation: Validation, bought: Bought, isRepeat: boolean) {
  const { signed, isReplay, fixedProductId } = validation;
  const firstProductId = isRepeat && !isReplay ? known?.productId : undefined;
  return signed?.productId ?? firstProductId ?? fixedProductId ?? bought.productId ?? known?.productId ?? null;
}

/** The stored purchase after Botsi's answer about it. `known` is the purchase as it was, if the snapshot had it. */
function purchaseAfter(
  known: BotsiPurchase | undefined,
  { profile: { levels, paid }, readAt, receivedAt }: BotsiAnswer,
  validation: Validation,
  bought: Bought,
): BotsiPurchase {
  const { store, request, submittedAt, firstSubmittedAt = submittedAt, signed } = validation;
  const isSubmission = submittedAt !== undefined;
  const newest = isNewest(known, validation, paid);
  const isRepeat = newest && isKnownTransaction(known, validation);
  const productId = productIdOf(known, validation, bought, isRepeat);

  const paymentBefore =
    known?.payment && isRepeat && isSubmission
      ? renameProduct(known.payment, known.productId, productId)
      : known?.payment;
  const payment = paymentAfter(paymentBefore, {
    paid,
    productId,
    readAt,
    receivedAt,
    submittedAt,
    transaction: store === 'app_store' ? transactionHash(request.tokens[0] ?? '') : undefined,
    isNewest: newest,
    mayBeTrial: validation.isFirst && !known && !bought.isRestore,
  });

  // Only a submission of the newest transaction says what the purchase is. A recheck merely repeats the stored request.
  const asSubmitted = {
    tokenKey: lastingTokenKeyOf(validation),
    store,
    request,
    firstSubmittedAt:
      known && isRepeat ? Math.min(firstSubmissionOf(known), firstSubmittedAt ?? readAt) : firstSubmittedAt,
    productId,
    environment: signed?.environment ?? bought.environment ?? known?.environment ?? null,
    isSubscription: bought.isSubscription || known?.isSubscription === true,
  };
  // Submitting a purchase that Botsi had transferred to another user brings it back.
  const isTakenBack = isSubmission && readAt >= (known?.transferredAt ?? 0);

  return {
    ...(known && !(newest && isSubmission) ? known : { ...known, ...asSubmitted }),
    submittedAt: Math.max(submittedAt ?? 0, known?.submittedAt ?? 0),
    validatedAt: isSubmission ? Math.max(readAt, known?.validatedAt ?? 0) : known?.validatedAt,
    asOf: Math.max(newest ? readAt : 0, known?.asOf ?? 0),
    payment: levels && paid === undefined ? undefined : payment,
    refusedAt: undefined,
    transferredAt: isTakenBack ? undefined : known?.transferredAt,
  };
}

/** Whether Botsi's answer shows the validated purchase as giving the user access. */
export function showsPurchase({ paid, levels, bought }: BotsiProfile, store: Store, now: number): boolean {
  const isOfPurchase = ({ productId, store: from }: Level) =>
    productId && bought?.productId ? productId === bought.productId : from === store;
  return paid === true || (levels ?? []).some((level) => isInForce(level, now) && isOfPurchase(level));
}

/** Adds Apple's data to the purchase, with whatever this answer proves about whose it is. */
function withAppleProof(purchase: BotsiPurchase, answer: BotsiAnswer, validation: Validation): BotsiPurchase {
  const { request, signed, appleData } = validation;
  if (!appleData) return purchase;

  const [id = ''] = request.tokens;
  const { profile, receivedAt } = answer;
  const isCalledPaid = profile.paid === true || purchase.payment?.counted.includes(transactionHash(id));
  const ifListed = showsPurchase(profile, purchase.store, receivedAt)
    ? { id, reportedProductId: profile.bought?.productId ?? undefined }
    : undefined;
  const apple = proofAfter(purchase.apple, signed !== undefined, isCalledPaid ? { id } : ifListed);
  return { ...purchase, apple: withData({ ...purchase, apple }, appleData) };
}

/** The purchase that the answer is about, as it is to be stored. Undefined if the answer is to no validation. */
function validatedPurchase(
  known: BotsiPurchase | undefined,
  answer: BotsiAnswer,
  settings: Settings,
): BotsiPurchase | undefined {
  const { validation, profile } = answer;
  if (!validation || !profile.bought) return undefined;
  const { store, request, submittedAt, signed } = validation;

  // Under `requireSigned`, an unsigned submission may say anything, so it must not change a purchase that came signed.
  const isUnsignedSubmission = submittedAt !== undefined && lacksSignature(settings, store, signed !== undefined);
  if (known && isUnsignedSubmission && !isUnproven(known, settings)) return known;

  // Unsigned coins are no later transaction of a purchase that Apple's data is about, whatever original they name.
  const isOtherTransaction = known?.request?.tokens[0] !== request.tokens[0];
  if (known?.apple?.proof && !signed && isOtherTransaction && isConsumable(settings, profile.bought.productId))
    return known;

  // Likewise, the first signed submission starts afresh, without what unsigned ones have said.
  const before = known && signed && isUnproven(known, settings) ? undefined : known;
  return withAppleProof(purchaseAfter(before, answer, validation, profile.bought), answer, validation);
}

/** The user's Botsi state after one answer. */
export function applyBotsiAnswer(state: BotsiState, answer: BotsiAnswer, settings: Settings): BotsiState {
  const { profile, readAt, receivedAt, validation } = answer;
  const known = validation && state.purchases.find(({ tokenKey }) => tokenKey === lastingTokenKeyOf(validation));
  // The purchase was removed from the snapshot while it was being rechecked, and must not come back.
  if (validation && validation.submittedAt === undefined && !known) return state;

  const purchase = validatedPurchase(known, answer, settings);
  const accessLevel = purchase && productOf(settings, purchase.productId)?.accessLevel;
  const levelList = profile.levels
    ? levelListAfter(state, {
        levels: profile.levels,
        asOf: readAt,
        receivedAt,
        purchase: accessLevel === null ? undefined : purchase,
        isNewPurchase: !known,
      })
    : state.levelList;

  // A transaction that Apple has signed under this original is no other purchase, whatever original it once came with.
  const isSamePurchase = (each: BotsiPurchase) =>
    each === known ||
    (each.store === 'app_store' &&
      validation?.appleData?.transactions.some(({ id }) => id === each.request?.tokens[0]));
  const purchases = purchase ? [purchase, ...state.purchases.filter((each) => !isSamePurchase(each))] : state.purchases;

  // A list of levels, or a product that gives one, is taken to account for the purchase that release 0.1.0 left
  // unnamed.
  const explainsUnnamed = (profile.levels || accessLevel) && readAt > (state.unnamedPurchaseAt ?? 0);
  const next = {
    ...state,
    levelList,
    purchases: purchases.map((each) => (levelList ? withReportedRefund(each, levelList) : each)),
    unnamedPurchaseAt: explainsUnnamed ? undefined : state.unnamedPurchaseAt,
  };
  return withChangedAnswers(state, trimmed(next, settings));
}
