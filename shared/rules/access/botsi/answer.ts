// How what is learned from Botsi changes a snapshot's Botsi state.

import type { AppleData, AppleTransaction } from '../../../contract/app-store.ts';
import { isSandbox } from '../../../contract/lenient-fields.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import type { Store } from '../../../contract/stores.ts';
import type { ProviderRequest } from '../../../contract/submission.ts';
import { shortHash } from '../../../lib/short-hash.ts';
import { MINUTE } from '../../../lib/time.ts';
import { isLaterId } from '../app-store/data.ts';
import { isUnproven, lacksSignature, proofAfter, withData, withReportedRefund } from '../app-store/proof.ts';
import type { Level } from '../level.ts';
import { isInForce } from '../level-status.ts';
import type { BotsiProfile, Bought } from '../profile.ts';
import { lastOfEach, levelListAfter } from './level-list.ts';
import { paymentAfter, renameProduct } from './payment.ts';
import { productOf } from './products.ts';
import { purchasesToKeep } from './purchases.ts';
import { type BotsiPurchase, type BotsiState, changePurchase } from './state.ts';

export interface Validation {
  readonly store: Store;
  readonly request: ProviderRequest;
  /** When a caller submitted it. Undefined for a recheck. */
  readonly submittedAt: number | undefined;
  /** The token has never been validated before, for any user. */
  readonly isFirst: boolean;
  /** The product that an earlier validation of this Apple transaction, or an operator's replay, has fixed. */
  readonly fixedProductId?: string | undefined;
  readonly isReplay?: boolean;
  /** What Apple signed about the transaction, which counts in place of what the request says. */
  readonly signed?: AppleTransaction | undefined;
  /** All that is kept of its original transaction. Undefined unless Apple's data is in use. */
  readonly appleData?: AppleData | undefined;
}

export interface BotsiAnswer {
  readonly profile: BotsiProfile;
  readonly readAt: number;
  readonly receivedAt: number;
  readonly validation?: Validation;
}

/** Stands for a Google token or an Apple original transaction, which both stay the same through renewals. */
export const lastingTokenKeyOf = ({ store, request }: Pick<Validation, 'store' | 'request'>): string =>
  tokenKeyOf(store, request.tokens.at(-1) ?? '');

const transactionHash = (id: string): string => shortHash('transaction', id).slice(0, 10);

/** Ids that are not Apple's rising numbers are taken to be new if they are paid and not yet counted. */
function isNewest(known: BotsiPurchase | undefined, { request }: Validation, paid: boolean | undefined): boolean {
  const [id = '', original] = request.tokens;
  const newest = known?.request?.tokens[0] ?? id;
  if (id === newest) return true;
  if (id === original) return false;
  return isLaterId(id, newest) ?? (paid !== false && !known?.payment?.counted.includes(transactionHash(id)));
}

const knowsTransaction = (known: BotsiPurchase | undefined, { tokens }: ProviderRequest, hash: string): boolean =>
  known?.request?.tokens[0] === tokens[0] || known?.payment?.counted.includes(hash) === true;

function purchaseAfter(
  known: BotsiPurchase | undefined,
  { profile: { levels, paid }, readAt, receivedAt }: BotsiAnswer,
  validation: Validation,
  bought: Bought,
): BotsiPurchase {
  const { store, request, submittedAt, signed } = validation;
  const newest = isNewest(known, validation, paid);
  const transaction = store === 'app_store' ? transactionHash(request.tokens[0] ?? '') : undefined;
  const isResubmission = transaction !== undefined && newest && knowsTransaction(known, request, transaction);
  // `botsi.products` trusts the product that the caller first named, so only an operator's replay may change it.
  const keptProductId = isResubmission && !validation.isReplay ? known?.productId : undefined;
  const productId =
    signed?.productId ?? keptProductId ?? validation.fixedProductId ?? bought.productId ?? known?.productId ?? null;
  const before =
    known?.payment && isResubmission && submittedAt !== undefined
      ? renameProduct(known.payment, known.productId, productId)
      : known?.payment;
  const sent = {
    tokenKey: lastingTokenKeyOf(validation),
    store,
    request,
    productId,
    environment: signed?.environment ?? bought.environment ?? known?.environment ?? null,
    isSubscription: bought.isSubscription || known?.isSubscription === true,
  };
  const payment = paymentAfter(before, {
    paid,
    productId,
    readAt,
    receivedAt,
    submittedAt,
    transaction,
    isNewest: newest,
    mayBeTrial: validation.isFirst && !known && !bought.isRestore,
  });
  return {
    ...(known && (!newest || submittedAt === undefined) ? known : { ...known, ...sent }),
    submittedAt: Math.max(submittedAt ?? 0, known?.submittedAt ?? 0),
    asOf: Math.max(newest ? readAt : 0, known?.asOf ?? 0),
    payment: levels && paid === undefined ? undefined : payment,
    refusedAt: undefined,
    transferredAt:
      submittedAt !== undefined && readAt >= (known?.transferredAt ?? 0) ? undefined : known?.transferredAt,
  };
}

function withAppleProof(purchase: BotsiPurchase, answer: BotsiAnswer, validation: Validation): BotsiPurchase {
  const { request, signed, appleData } = validation;
  if (!appleData) return purchase;
  const [id = ''] = request.tokens;
  const { profile, receivedAt } = answer;
  const isPaid = profile.paid === true || purchase.payment?.counted.includes(transactionHash(id));
  const reported = showsPurchase(profile, purchase.store, receivedAt)
    ? { id, reportedProductId: profile.bought?.productId ?? undefined }
    : undefined;
  const apple = proofAfter(purchase.apple, signed !== undefined, isPaid ? { id } : reported);
  return { ...purchase, apple: withData({ ...purchase, apple }, appleData) };
}

/** Under `requireSigned`, unsigned and signed submissions of one original must not mix: an unsigned one may say anything. */
function validatedPurchase(
  known: BotsiPurchase | undefined,
  answer: BotsiAnswer,
  settings: Settings,
): BotsiPurchase | undefined {
  const { validation, profile } = answer;
  if (!validation || !profile.bought) return undefined;
  const isUnsignedSubmission =
    validation.submittedAt !== undefined && lacksSignature(settings, validation.store, validation.signed !== undefined);
  if (known && isUnsignedSubmission && !isUnproven(known, settings)) return known;
  // Coins are no later transaction of a purchase that Apple's data is about, whatever original the caller names.
  const isConsumable = productOf(settings, profile.bought.productId)?.accessLevel === null;
  if (
    known?.apple?.proof &&
    isConsumable &&
    !validation.signed &&
    known.request?.tokens[0] !== validation.request.tokens[0]
  )
    return known;
  const before = known && validation.signed && isUnproven(known, settings) ? undefined : known;
  return withAppleProof(purchaseAfter(before, answer, validation, profile.bought), answer, validation);
}

function sandboxProductsOf({ sandboxProducts, purchases, levelList }: BotsiState): string[] {
  const paid = [...purchases, ...(levelList?.levels ?? [])].filter((each) => !isSandbox(each));
  const inSandbox = (levelList?.levels ?? []).filter(isSandbox).flatMap(({ productId }) => productId ?? []);
  return [...new Set([...sandboxProducts, ...inSandbox])].filter((id) => !paid.some((each) => each.productId === id));
}

export function applyBotsiAnswer(state: BotsiState, answer: BotsiAnswer, settings: Settings): BotsiState {
  const { profile, readAt, receivedAt, validation } = answer;
  const known = validation && state.purchases.find(({ tokenKey }) => tokenKey === lastingTokenKeyOf(validation));
  // The purchase was removed from the snapshot while it was being rechecked.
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
  // A transaction that Apple has signed under this original is no other purchase, whatever was once said of it.
  const isSame = (each: BotsiPurchase) =>
    each === known ||
    (each.store === 'app_store' &&
      validation?.appleData?.transactions.some(({ id }) => id === each.request?.tokens[0]));
  const purchases = (purchase ? [purchase, ...state.purchases.filter((each) => !isSame(each))] : state.purchases).map(
    (each) => (levelList ? withReportedRefund(each, levelList) : each),
  );
  // A list of levels, or a product that gives one, is taken to account for the purchase that has no name.
  const explainsUnnamed = (profile.levels || accessLevel) && readAt > (state.unnamedPurchaseAt ?? 0);

  const next = {
    ...state,
    levelList,
    purchases,
    unnamedPurchaseAt: explainsUnnamed ? undefined : state.unnamedPurchaseAt,
  };
  return { ...next, purchases: purchasesToKeep(next, settings), sandboxProducts: sandboxProductsOf(next) };
}

/** Whether Botsi's answer gives the purchase to the user who submitted it. Only then can it have been taken from another. */
export function showsPurchase({ paid, levels, bought }: BotsiProfile, store: Store, now: number): boolean {
  const isOfPurchase = ({ productId, store: from }: Level) =>
    productId && bought?.productId ? productId === bought.productId : from === store;
  return paid === true || (levels ?? []).some((level) => isInForce(level, now) && isOfPurchase(level));
}

/** A submission stores its result within half a minute, and a check that overlaps it takes as long again. */
const SUBMISSION_SETTLES_MS = MINUTE;

/**
 * Whether the user may be taking a purchase back at this moment, after Botsi gave it to someone else at `transferredAt`.
 * Their submission stores the purchase first, and the token's new user afterwards. A check that reads the token's user in
 * between must not act on it, or it would end a purchase that is the user's again, and nothing would ever restore it.
 */
export function isBeingTakenBack(
  state: BotsiState | undefined,
  tokenKey: string,
  transferredAt: number,
  now: number,
): boolean {
  const { asOf = 0 } = state?.purchases.find((each) => each.tokenKey === tokenKey) ?? {};
  return asOf > transferredAt && now < asOf + SUBMISSION_SETTLES_MS;
}

export function recordTransfer(state: BotsiState, tokenKey: string, transferredAt: number): BotsiState {
  const isHeld = state.purchases.some((each) => each.tokenKey === tokenKey && each.transferredAt === undefined);
  return isHeld ? changePurchase(state, tokenKey, { transferredAt }) : state;
}

/** Adds to a user's state what was bought under only their Botsi profile's id. */
export function inherit(state: BotsiState, ofProfile: BotsiState, settings: Settings): BotsiState {
  if (state.inheritedAt === ofProfile.savedAt) return state;

  const wasPaid = ({ payment }: BotsiPurchase): number => Number(Boolean(payment?.periods.length));
  const counts = (purchase: BotsiPurchase): number => Number(!isUnproven(purchase, settings));
  const worstFirst = [...ofProfile.purchases, ...state.purchases].sort(
    (a, b) => counts(a) - counts(b) || wasPaid(a) - wasPaid(b) || a.asOf - b.asOf,
  );
  const purchases = [...new Map(worstFirst.map((each) => [each.tokenKey, each])).values()];
  const levelLists = [ofProfile.levelList ?? [], state.levelList ?? []].flat().sort((a, b) => a.asOf - b.asOf);
  const newest = levelLists.at(-1);
  const levelList = newest && { ...newest, levels: lastOfEach(levelLists.flatMap(({ levels }) => levels)) };

  const next = { ...state, levelList, purchases, inheritedAt: ofProfile.savedAt };
  return { ...next, purchases: purchasesToKeep(next, settings), sandboxProducts: sandboxProductsOf(next) };
}
