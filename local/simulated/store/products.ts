// The simulated providers have no dashboard in which to set products up, so the words in a product's id say what it
// gives. For example, `premium_monthly` is a subscription to `premium`, `pro_lifetime` gives `pro` for ever, and
// `coins_100` is a consumable. A store that is given a catalog goes by that for the products in it.

export type ProductKind = 'subscription' | 'lifetime' | 'consumable';

/** A product as it would be set up in the dashboards of a store and a provider. */
export interface Product {
  readonly kind: ProductKind;
  /** A consumable has no level. */
  readonly level?: string;
  /** The lengths of a subscription's period and of its trial. Each is 30 days if it is left out. */
  readonly days?: number;
  readonly trialDays?: number | undefined;
}

/** The products that have been set up, by id. */
export type Catalog = ReadonlyMap<string, Product>;

/** The product of a purchase for which nobody names one. Botsi's sample request uses the same id. */
export const DEFAULT_PRODUCT = 'premium_monthly';

const wordsIn = (productId: string): string[] => productId.toLowerCase().split(/[^a-z]+/);

/**
 * The kind of product that an id stands for. Pass `isOneTime` when something other than the id rules out a
 * subscription, such as a token that is a Stripe payment intent.
 */
export function kindOf(productId: string, isOneTime: boolean): ProductKind {
  const words = wordsIn(productId);
  if (words.includes('coins') || words.includes('consumable')) return 'consumable';
  return isOneTime || words.includes('lifetime') ? 'lifetime' : 'subscription';
}

/** The access levels that are set up in a provider's dashboard. */
export type DashboardLevels = readonly string[];

export const DEFAULT_LEVELS: DashboardLevels = ['premium', 'pro'];

/** The access level that a product gives: the one that its id names, or else the first. A consumable gives none. */
export function levelOf(productId: string, levels = DEFAULT_LEVELS): string | undefined {
  if (kindOf(productId, false) === 'consumable') return undefined;
  const isNamed = (level: string) => wordsIn(productId).includes(level) || productId.startsWith(`${level}_`);
  return levels.findLast(isNamed) ?? levels[0];
}
