// Finds the purchases that Botsi has validated without anyone saying what they give. The buyer may have any level, so
// each such purchase turns a "no" into unknown, for a limited time.
//
// Example, with the default settings: Botsi answers `paid: true` for Ada's `yearly` on 1 March, and `botsi.products`
// lacks that product. Until 31 March her checks get unknown, with a cause that names the product. After that they get a
// stale "no". Adding the product to the setting gives her the level at any time.

import type { Settings } from '../../../contract/settings.ts';
import { DAY } from '../../../lib/time.ts';
import { isUnproven } from '../app-store/proof.ts';
import type { AccessQuery } from '../query.ts';
import type { Loss, UnknownReason } from '../source.ts';
import { longestUnknownMs } from '../stale-limits.ts';
import { hasEnded } from './entitlement.ts';
import { SEND_AGAIN } from './evidence/level-list.ts';
import type { JudgedPurchase, JudgedPurchases } from './judge-purchases.ts';
import { isUnpaid } from './payment.ts';
import { productOf } from './products.ts';
import type { BotsiState } from './state.ts';

/** No App Store subscription runs for longer without a new transaction. */
const LONGEST_SUBSCRIPTION_MS = 366 * DAY;

/** The unknown reason that such a purchase gives, from `since` until `endsAt`. */
export interface Unexplained extends UnknownReason {
  readonly since: number;
  readonly endsAt: number;
  /** The product is not in `botsi.products`, where it may be added at any time. */
  readonly isUnmapped: boolean;
}

/** A loss concerns this purchase if it gave the level. If that is not known, any loss in the same store could. */
const isAboutPurchase =
  ({ store, tokenKey }: Pick<Loss, 'store' | 'tokenKey'>) =>
  (loss: Loss): boolean =>
    loss.tokenKey && tokenKey ? loss.tokenKey === tokenKey : loss.store === store;

/** What a purchase that may be giving access was paid for. */
interface PaidFor {
  /** The purchase's present product. */
  readonly productId: string | null;
  /** Each product that it has been paid for, and since when, with the latest first. */
  readonly periods: readonly { productId: string | null; from: number }[];
  /** Botsi or Apple has shown a payment. Otherwise Botsi has validated the purchase and said neither yes nor no. */
  readonly isKnownPaid: boolean;
}

/**
 * Undefined if the purchase is over, or if Botsi's answer about it lists the user's levels, which explains it. Apple's
 * data says what was bought if there is any, and otherwise the requests do.
 */
function paidFor({ purchase, apple, entitlements }: JudgedPurchase, settings: Settings): PaidFor | undefined {
  const { payment } = purchase;
  if (!payment || purchase.transferredAt !== undefined) return undefined;

  if (apple) {
    const { productId, purchasedAt } = apple.transaction;
    const isOver = entitlements.every(hasEnded);
    return isOver ? undefined : { productId, periods: [{ productId, from: purchasedAt }], isKnownPaid: true };
  }

  if (isUnpaid(payment) || isUnproven(purchase, settings)) return undefined;
  // An app submits its purchase again at every start. Counting from the latest time would keep access unknown for ever.
  const periods = payment.periods.map(({ productId, from, firstFrom = from }) => ({ productId, from: firstFrom }));
  return {
    productId: purchase.productId,
    periods: periods.toReversed(),
    isKnownPaid: payment.lastPaidAt !== undefined,
  };
}

function unexplainedIn(judged: JudgedPurchase, { levelList }: BotsiState, settings: Settings): Unexplained | undefined {
  const paid = paidFor(judged, settings);
  if (!paid) return undefined;

  const { purchase } = judged;
  const { productId, periods, isKnownPaid } = paid;
  const boughtAt = periods[0]?.from ?? purchase.submittedAt;
  const unknownSince = (since: number, cause: string, isUnmapped = true): Unexplained => {
    const endsAt = since + longestUnknownMs(settings);
    return { cause, since, endsAt, isUnmapped, isAbout: isAboutPurchase(purchase) };
  };

  if (productId === null)
    return unknownSince(boughtAt, `Botsi named no access level for a purchase: ${SEND_AGAIN}, with its productId`);

  const isExplained = (id: string | null) =>
    id === null || productOf(settings, id) !== undefined || levelList?.levels.some((level) => level.productId === id);
  const unmapped = [{ productId, from: boughtAt }, ...periods].find((period) => !isExplained(period.productId));
  if (unmapped) {
    const cause = `Botsi named no access level for the product ${unmapped.productId}: add it to the setting botsi.products`;
    return unknownSince(unmapped.from, cause);
  }

  if (isKnownPaid || !productOf(settings, productId)?.accessLevel) return undefined;
  return unknownSince(purchase.submittedAt, `Botsi did not say whether ${productId} is paid: ${SEND_AGAIN}`, false);
}

/** Release 0.1.0 stored only that some App Store purchase was paid. It could be a subscription for a whole year. */
function unnamedPurchaseIn({ unnamedPurchaseAt: since }: BotsiState): Unexplained | undefined {
  if (since === undefined) return undefined;

  const cause = `Botsi validated a purchase without naming its access level: add its product to botsi.products, and ${SEND_AGAIN}`;
  const isAbout = isAboutPurchase({ store: 'app_store' });
  return { cause, since, endsAt: since + LONGEST_SUBSCRIPTION_MS, isUnmapped: false, isAbout };
}

/** All of the user's unexplained purchases, including those whose `endsAt` has passed. */
export function unexplainedPurchasesIn(
  state: BotsiState,
  { purchases }: JudgedPurchases,
  { settings }: AccessQuery,
): Unexplained[] {
  const found = [...purchases.map((each) => unexplainedIn(each, state, settings)), unnamedPurchaseIn(state)];
  return found.filter((each) => each !== undefined);
}
