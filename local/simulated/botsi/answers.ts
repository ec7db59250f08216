// Formats a profile for the simulated Botsi's answers. Botsi's documentation and its own client disagree on what a
// profile looks like: one shows a bare `paid` flag, and the other shows access levels. The gateway has to read both, so
// the simulation can answer in either form. A `Holding` is a profile's copy of one purchase.
import { DEFAULT_PRODUCT, levelOf } from '../store/products.ts';
import { accessEndOf, latestTransactionOf, type Purchase, stateOf, willRenew } from '../store/purchase.ts';
import type { Holding, Profile } from './profiles.ts';

const dateOf = (time: number | null) => (time === null ? null : new Date(time).toISOString());
const productOf = ({ purchase }: Holding) => purchase.productId ?? DEFAULT_PRODUCT;
const levelGivenBy = (holding: Holding): string | undefined =>
  holding.purchase.kind === 'consumable' ? undefined : (holding.purchase.level ?? levelOf(productOf(holding)));
const isActive = (purchase: Purchase, now: number) =>
  ['trial', 'active', 'grace_period'].includes(stateOf(purchase, now));

/** Formats a purchase as an entry of `accessLevels` or `subscriptions`. */
function levelEntry(holding: Holding, index: number, now: number) {
  const { store, purchase } = holding;
  return {
    id: index + 1,
    isActive: isActive(purchase, now),
    isLifetime: purchase.kind === 'lifetime',
    isRefund: purchase.refundedAt !== null,
    willRenew: willRenew(purchase),
    isInGracePeriod: stateOf(purchase, now) === 'grace_period',
    activatedAt: dateOf(purchase.firstPurchasedAt),
    renewedAt: purchase.transactionIds.length > 1 ? dateOf(purchase.purchasedAt) : null,
    expiresAt: purchase.kind === 'lifetime' ? null : dateOf(purchase.expiresAt),
    unsubscribedAt: dateOf(purchase.cancelledAt),
    billingIssueDetectedAt: dateOf(purchase.paymentFailedAt),
    activeIntroductoryOfferType: purchase.isTrial ? 'free_trial' : null,
    store,
    sourceProductId: productOf(holding),
  };
}

/** Formats a purchase as an entry of `nonSubscriptions`. */
function oneTimeEntry(holding: Holding) {
  const { store, purchase } = holding;
  return {
    isConsumable: purchase.kind === 'consumable',
    isOneTime: true,
    isRefund: purchase.refundedAt !== null,
    purchasedAt: dateOf(purchase.purchasedAt),
    store,
    sourceProductId: productOf(holding),
    transactionId: latestTransactionOf(purchase),
  };
}

/**
 * Groups purchases by `keyOf`, and formats the one that lasts longest in each group with `entryOf`. A purchase whose
 * key is undefined, such as a consumable that gives no level, is left out.
 */
function longestBy<Entry>(
  holdings: readonly Holding[],
  keyOf: (holding: Holding) => string | undefined,
  entryOf: (holding: Holding, index: number) => Entry,
): Record<string, Entry> {
  const longest = new Map<string, Holding>();
  for (const holding of holdings) {
    const key = keyOf(holding);
    if (key === undefined) continue;
    const rival = longest.get(key);
    if (!rival || accessEndOf(rival.purchase) <= accessEndOf(holding.purchase)) longest.set(key, holding);
  }
  return Object.fromEntries([...longest].map(([key, holding], index) => [key, entryOf(holding, index)]));
}

/**
 * Formats a profile with its access levels and purchases, which is the form that Botsi's own client reads:
 * https://github.com/BotsiTeam/BotsiSDK-Android/tree/4a5806a
 */
export function profileWithLevels({ holdings = [], ...identity }: Profile, now: number) {
  const entryNow = (holding: Holding, index: number) => levelEntry(holding, index, now);
  const subscriptions = holdings.filter(({ purchase }) => purchase.kind === 'subscription');
  const oneTime = holdings.filter(({ purchase }) => purchase.kind !== 'subscription');
  return {
    ...identity,
    accessLevels: longestBy(holdings, levelGivenBy, entryNow),
    subscriptions: longestBy(subscriptions, productOf, entryNow),
    nonSubscriptions: longestBy(oneTime, productOf, oneTimeEntry),
  };
}

/**
 * Formats a profile with only a `paid` flag, which is the form that Botsi documents. Botsi does not say what `paid`
 * means. Here it is true while the purchase that was validated is in force and is not a trial.
 * https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
 */
export function profileWithPaid({ holdings: _, custom: __, ...identity }: Profile, validated: Purchase, now: number) {
  return { ...identity, paid: isActive(validated, now) && !validated.isTrial };
}
