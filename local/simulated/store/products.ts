// The stand-ins have no dashboard in which to set products up, so a product's id says what it gives.

export type ProductKind = 'subscription' | 'lifetime' | 'consumable';

/** What a purchase is of when nobody names a product. Botsi's sample request uses the same id. */
export const DEFAULT_PRODUCT = 'premium_monthly';

const wordsIn = (productId: string): string[] => productId.toLowerCase().split(/[^a-z]+/);

/** `isOneTime` is true when something other than the id, such as a Stripe payment intent, rules out a subscription. */
export function kindOf(productId: string, isOneTime: boolean): ProductKind {
  const words = wordsIn(productId);
  if (words.includes('coins') || words.includes('consumable')) return 'consumable';
  return isOneTime || words.includes('lifetime') ? 'lifetime' : 'subscription';
}

/** The access level that a product gives. A consumable gives none. */
export function levelOf(productId: string): string | undefined {
  if (kindOf(productId, false) === 'consumable') return undefined;
  return wordsIn(productId).includes('pro') ? 'pro' : 'premium';
}
