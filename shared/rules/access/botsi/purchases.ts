// Decides which of a user's Botsi purchases are kept in their snapshot. The snapshot is one item of limited size, and a
// user can buy any number of coins, so the purchases that give access go first.
//
// Example: Ada has one subscription, and has bought 2,000 packs of coins. Her snapshot keeps the subscription with its
// request, and the latest pack without one.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import type { Settings } from '../../../contract/settings.ts';
import { isUnpaid } from './payment.ts';
import { isConsumable, productOf } from './products.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';

/** An item holds 400 KB. https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/Constraints.html */
const ROOM_BYTES = 200_000;
const LARGEST_REQUEST_BYTES = 16_000;
const MOST_TOKENS_PER_PRODUCT = 3;

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value ?? null));

/**
 * Whether the purchase is known to be of the kind that gives a level. Only such a purchase is ever rechecked, because
 * validating a consumable again might credit it twice.
 */
export function givesAccess(
  { productId, isSubscription }: BotsiPurchase,
  { levelList }: BotsiState,
  settings: Settings,
): boolean {
  const product = productOf(settings, productId);
  if (product) return product.accessLevel !== null;
  return isSubscription || (productId !== null && !!levelList?.levels.some((level) => level.productId === productId));
}

/** Keeps the latest few tokens of each product, and of those as many as there is room for, by their `rank`. */
function purchasesToKeep(state: BotsiState, settings: Settings): BotsiPurchase[] {
  const isOver = ({ transferredAt, payment }: BotsiPurchase) => transferredAt !== undefined || isUnpaid(payment);
  const bestFirst = state.purchases.toSorted(
    (a, b) => Number(isOver(a)) - Number(isOver(b)) || b.submittedAt - a.submittedAt,
  );
  const byProduct = Map.groupBy(bestFirst, (purchase) => `${isSandbox(purchase)} ${purchase.productId}`);

  const ranked = [...byProduct.values()].flatMap((tokens) =>
    tokens.slice(0, MOST_TOKENS_PER_PRODUCT).flatMap((purchase, place) => {
      const givesNoLevel = isConsumable(settings, purchase.productId);
      const keepsRequest = !givesNoLevel && sizeOf(purchase.request) <= LARGEST_REQUEST_BYTES;
      const kept = keepsRequest ? purchase : { ...purchase, request: undefined };

      if (givesAccess(purchase, state, settings)) return { kept, rank: 0 };
      // A product that is not mapped yet may turn out to give access.
      if (purchase.payment && !givesNoLevel) return { kept, rank: 1 + place };
      return place === 0 ? { kept, rank: 1 + MOST_TOKENS_PER_PRODUCT } : [];
    }),
  );

  let usedBytes = 0;
  return ranked
    .sort((a, b) => a.rank - b.rank || b.kept.submittedAt - a.kept.submittedAt)
    .map(({ kept }) => kept)
    .filter((purchase) => {
      usedBytes += sizeOf(purchase);
      return usedBytes <= ROOM_BYTES;
    });
}

/** The products that the user has only in the sandbox. They are remembered so that this outlasts a dropped purchase. */
function sandboxProductsOf({ sandboxProducts, purchases, levelList }: BotsiState): string[] {
  const paid = [...purchases, ...(levelList?.levels ?? [])].filter((each) => !isSandbox(each));
  const inSandbox = (levelList?.levels ?? []).filter(isSandbox).flatMap(({ productId }) => productId ?? []);
  return [...new Set([...sandboxProducts, ...inSandbox])].filter((id) => !paid.some((each) => each.productId === id));
}

/** The state as it is to be stored, without the purchases that there is no room for. */
export const trimmed = (state: BotsiState, settings: Settings): BotsiState => ({
  ...state,
  purchases: purchasesToKeep(state, settings),
  sandboxProducts: sandboxProductsOf(state),
});
