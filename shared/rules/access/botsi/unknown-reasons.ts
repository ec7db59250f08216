// Purchases that Botsi has validated without saying what they give.

import type { Settings } from '../../../contract/settings.ts';
import { DAY } from '../../../lib/time.ts';
import { isUnproven } from '../app-store/proof.ts';
import { appleStateOf } from '../app-store/state.ts';
import type { AccessQuery } from '../query.ts';
import type { Loss, UnknownReason } from '../source.ts';
import { longestUnknownMs } from '../stale-limits.ts';
import { isUnpaid, productOf } from './payment.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';
import { SEND_AGAIN } from './status.ts';

/** No App Store subscription runs for longer without a new transaction. */
const LONGEST_SUBSCRIPTION_MS = 366 * DAY;

export interface BotsiUnknownReason extends UnknownReason {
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

/** A purchase that may be giving access, as far as the gateway knows. */
interface PossiblyPaid extends Pick<BotsiPurchase, 'store' | 'tokenKey' | 'productId' | 'submittedAt'> {
  /** Each product that it has been paid for, and since when, the latest first. */
  readonly bought: readonly { productId: string | null; from: number }[];
  /** Botsi or Apple has shown that it was paid for. Otherwise Botsi has validated it and said neither yes nor no. */
  readonly isKnownPaid: boolean;
}

function possiblyPaidByBotsi(purchase: BotsiPurchase): PossiblyPaid | undefined {
  const { payment } = purchase;
  if (!payment || isUnpaid(payment)) return undefined;
  // An app submits its purchase again at every start. Counting from the latest time would keep access unknown for ever.
  const bought = payment.periods.map(({ productId, from, firstFrom = from }) => ({ productId, from: firstFrom }));
  return { ...purchase, bought: bought.toReversed(), isKnownPaid: payment.lastPaidAt !== undefined };
}

/** Where Apple has signed data about the purchase, that says what was bought and whether it is over. Otherwise Botsi does. */
function possiblyPaid(purchase: BotsiPurchase, state: BotsiState, query: AccessQuery): PossiblyPaid | undefined {
  if (purchase.transferredAt !== undefined) return undefined;
  const appleState = appleStateOf(purchase, state, query);
  if (!appleState || appleState.outcome === 'overtaken')
    return isUnproven(purchase, query.settings) ? undefined : possiblyPaidByBotsi(purchase);
  if (!purchase.payment || ['revoked', 'refunded', 'lapsed'].includes(appleState.outcome)) return undefined;
  const { productId, purchasedAt } = appleState.transaction;
  return { ...purchase, productId, bought: [{ productId, from: purchasedAt }], isKnownPaid: true };
}

function unknownReasonOf(
  purchase: PossiblyPaid,
  state: BotsiState,
  settings: Settings,
): BotsiUnknownReason | undefined {
  const { productId, submittedAt, bought } = purchase;
  const unknownReason = (cause: string, since: number, isUnmapped: boolean): BotsiUnknownReason => {
    const endsAt = since + longestUnknownMs(settings);
    return { cause, since, endsAt, isUnmapped, isAbout: isAboutPurchase(purchase) };
  };
  const boughtAt = bought[0]?.from ?? submittedAt;
  if (productId === null)
    return unknownReason(
      `Botsi named no access level for a purchase: ${SEND_AGAIN}, with its productId`,
      boughtAt,
      true,
    );

  const isExplained = (id: string) =>
    productOf(settings, id) !== undefined || state.levelList?.levels.some((level) => level.productId === id);
  const unmapped = [{ productId, from: boughtAt }, ...bought].find(
    (period) => period.productId !== null && !isExplained(period.productId),
  );
  if (unmapped)
    return unknownReason(
      `Botsi named no access level for the product ${unmapped.productId}: add it to the setting botsi.products`,
      unmapped.from,
      true,
    );

  const isUnanswered = !purchase.isKnownPaid && productOf(settings, productId)?.accessLevel;
  return isUnanswered
    ? unknownReason(`Botsi did not say whether ${productId} is paid: ${SEND_AGAIN}`, submittedAt, false)
    : undefined;
}

/** Every unknown reason that the user's Botsi purchases give, including those whose `endsAt` has passed. */
export function botsiUnknownReasons(state: BotsiState | undefined, query: AccessQuery): BotsiUnknownReason[] {
  if (!state) return [];
  const unknownReasons = state.purchases
    .flatMap((purchase) => possiblyPaid(purchase, state, query) ?? [])
    .flatMap((purchase) => unknownReasonOf(purchase, state, query.settings) ?? []);
  const since = state.unnamedPurchaseAt;
  if (since === undefined) return unknownReasons;
  const cause = `Botsi validated a purchase without naming its access level: add its product to botsi.products, and ${SEND_AGAIN}`;
  const isAbout = isAboutPurchase({ store: 'app_store' });
  return [...unknownReasons, { cause, since, endsAt: since + LONGEST_SUBSCRIPTION_MS, isUnmapped: false, isAbout }];
}
