// Looks products up in the setting `botsi.products`, which says what each one gives. Neither Apple's data nor Botsi's
// bare `paid` names an access level, so the level comes from there.
//
// Example: with `"monthly": { "accessLevel": "premium", "days": 31 }`, the product `monthly` gives `premium` for 31
// days.
import type { BotsiProduct, Settings } from '../../../contract/settings.ts';
import { DAY } from '../../../lib/time.ts';

/** Undefined for a product that the setting does not map. */
export function productOf({ botsi: { products } }: Settings, productId: string | null): BotsiProduct | undefined {
  return productId !== null && Object.hasOwn(products, productId) ? products[productId] : undefined;
}

/** The setting marks a consumable, such as coins, by mapping it to the level null. */
export const isConsumable = (settings: Settings, productId: string | null): boolean =>
  productOf(settings, productId)?.accessLevel === null;

/** The length of one period. Undefined for a product that is for life, a consumable, or not mapped. */
export function periodMsOf(settings: Settings, productId: string | null): number | undefined {
  const product = productOf(settings, productId);
  return product && 'days' in product ? Math.round(product.days * DAY) : undefined;
}
