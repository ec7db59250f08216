// How the simulated Adapty adds a purchase to a profile, and updates the profile's access levels to match. A profile
// has one entry for each level, which is a copy of the purchase or grant that gives it. `Holding` is the type of both a
// purchase and such an entry.
import { randomUUID } from 'node:crypto';
import { type DashboardLevels, levelOf, type ProductKind } from '../store/products.ts';
import { accessEndOf, adaptyDate, type Holding, type Profile, setLevel } from './profiles.ts';

const isSamePurchase = (one: Holding, other: Holding) =>
  one.store_original_transaction_id === other.store_original_transaction_id;

/**
 * Of the profile's purchases that give this level, finds the one that lasts longest. The fields that only a purchase
 * has are left out, so that the result can be stored as the level's entry.
 */
function longestGiving(
  levelId: string,
  profile: Profile,
  now: number,
  dashboardLevels: DashboardLevels,
): Holding | undefined {
  const candidates: Holding[] = [
    ...profile.subscriptions.map(({ environment, ...held }) => held),
    ...profile.non_subscriptions.map(({ environment, purchase_id, is_refund, is_consumable, ...held }) => held),
  ];
  return candidates
    .filter(({ store_product_id }) => levelOf(store_product_id, dashboardLevels) === levelId)
    .sort((one, other) => accessEndOf(other, now) - accessEndOf(one, now))[0];
}

/** Brings the profile's levels up to date after `purchase` was added or has changed. */
function updateLevels(profile: Profile, purchase: Holding, now: number, dashboardLevels: DashboardLevels): void {
  const endOf = (held: Holding) => accessEndOf(held, now);
  const levelId = levelOf(purchase.store_product_id, dashboardLevels);
  const level = profile.access_levels.find(({ access_level_id }) => access_level_id === levelId);
  // The purchase takes over its product's level, unless something else gives that level for longer.
  if (levelId && (!level || (!isSamePurchase(level, purchase) && endOf(level) <= endOf(purchase))))
    setLevel(profile, levelId, purchase);

  // Update each level that comes from this purchase. If another purchase now lasts longer, the level passes to that
  // one.
  for (const held of profile.access_levels.filter((each) => isSamePurchase(each, purchase))) {
    // A level that was revoked comes back only with the subscription's next transaction.
    const staysRevoked =
      held.cancellation_reason === 'adapty_revoked' &&
      held.store_transaction_id === purchase.store_transaction_id &&
      endOf(held) <= endOf(purchase);
    if (staysRevoked) continue;

    // If the subscription's product has changed and gives another level, the old level ends now, as "upgraded". A level
    // that has already ended in that way is left alone.
    const endedNow = { expires_at: adaptyDate(now), renewal_cancelled_at: adaptyDate(now), is_in_grace_period: false };
    const updated =
      held.access_level_id === levelId ? purchase : { ...held, ...endedNow, cancellation_reason: 'upgraded' };
    const longest = longestGiving(held.access_level_id, profile, now, dashboardLevels);
    if (updated === purchase || held.cancellation_reason !== 'upgraded')
      setLevel(profile, held.access_level_id, longest && endOf(longest) > endOf(updated) ? longest : updated);
  }
}

/**
 * Adds a purchase to the profile, or replaces the profile's copy of it. The purchase gives its product's level, unless
 * something else gives that level for longer.
 */
export function addPurchase(
  profile: Profile,
  purchase: Holding,
  environment: string,
  kind: ProductKind,
  now: number,
  dashboardLevels: DashboardLevels,
): void {
  const isOther = (held: Holding) => !isSamePurchase(held, purchase);
  const purchase_id = profile.non_subscriptions.find((held) => !isOther(held))?.purchase_id ?? randomUUID();
  profile.subscriptions = profile.subscriptions.filter(isOther);
  profile.non_subscriptions = profile.non_subscriptions.filter(isOther);
  if (kind === 'subscription') profile.subscriptions.push({ ...purchase, environment });
  else {
    const flags = { is_refund: purchase.cancellation_reason === 'refund', is_consumable: kind === 'consumable' };
    profile.non_subscriptions.push({ ...purchase, purchase_id, environment, ...flags });
  }
  updateLevels(profile, purchase, now, dashboardLevels);
}
