// Which of a user's Botsi purchases can give access, and which are worth their room in the snapshot.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import type { Settings } from '../../../contract/settings.ts';
import { isUnpaid } from './payment.ts';
import { productOf } from './products.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';

/** An item holds 400 KB. https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/Constraints.html */
const ROOM_BYTES = 200_000;
const LARGEST_REQUEST_BYTES = 16_000;
const MOST_TOKENS_PER_PRODUCT = 3;

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value ?? null));

/** Only such a purchase is ever sent again. Sending a consumable again might credit it twice. */
export function givesAccess(
  { productId, isSubscription }: BotsiPurchase,
  state: BotsiState,
  settings: Settings,
): boolean {
  const product = productOf(settings, productId);
  if (product) return product.accessLevel !== null;
  return (
    isSubscription || (productId !== null && !!state.levelList?.levels.some((level) => level.productId === productId))
  );
}

/** Keeps the latest few tokens of each product, so that thousands of consumables take no more room than one. */
export function purchasesToKeep(state: BotsiState, settings: Settings): BotsiPurchase[] {
  const isOver = ({ transferredAt, payment }: BotsiPurchase) =>
    transferredAt !== undefined || (!!payment && isUnpaid(payment));
  const bestFirst = state.purchases.toSorted(
    (a, b) => Number(isOver(a)) - Number(isOver(b)) || b.submittedAt - a.submittedAt,
  );
  const byProduct = Map.groupBy(bestFirst, (purchase) => `${isSandbox(purchase)} ${purchase.productId}`);

  const ranked = [...byProduct.values()].flatMap((tokens) =>
    tokens.slice(0, MOST_TOKENS_PER_PRODUCT).flatMap((purchase, place) => {
      const isConsumable = productOf(settings, purchase.productId)?.accessLevel === null;
      const keepsRequest = !isConsumable && sizeOf(purchase.request) <= LARGEST_REQUEST_BYTES;
      const kept = keepsRequest ? purchase : { ...purchase, request: undefined };
      if (givesAccess(purchase, state, settings)) return { kept, rank: 0 };
      // A product that is not mapped yet may turn out to give access.
      if (purchase.payment && !isConsumable) return { kept, rank: 1 + place };
      return place === 0 ? { kept, rank: 1 + MOST_TOKENS_PER_PRODUCT } : [];
    }),
  );

  let used = 0;
  return ranked
    .sort((a, b) => a.rank - b.rank || b.kept.submittedAt - a.kept.submittedAt)
    .map(({ kept }) => kept)
    .filter((purchase) => {
      used += sizeOf(purchase);
      return used <= ROOM_BYTES;
    });
}
