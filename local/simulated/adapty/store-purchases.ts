// Copies purchases between the simulated store (Paddle and Stripe) and the simulated Adapty's profiles. The store's
// record is a `Purchase`, and a profile's copy of it is a `Holding`. A validation makes the copy, and later changes at
// the store update it. `Purchase.holders` has the ids of the profiles that have a copy.
import { hash } from 'node:crypto';
import type { Ledger, LedgerEntry } from '../ledger.ts';
import { type DashboardLevels, DEFAULT_PRODUCT } from '../store/products.ts';
import { latestTransactionOf, type Purchase } from '../store/purchase.ts';
import type { Store } from '../store/store.ts';
import { adaptyDate, type Holding, holding, type Profile, type Profiles } from './profiles.ts';
import { addPurchase } from './purchases.ts';

/** The simulated Adapty's state. The ledger is its list of the tokens that it has validated. */
export interface AdaptyData {
  readonly profiles: Profiles;
  readonly store: Store;
  readonly ledger: Ledger;
  readonly dashboardLevels: DashboardLevels;
}

const dateOf = (time: number | null) => (time === null ? null : adaptyDate(time));
const timeOf = (date: string | null) => (date === null ? null : Date.parse(date));

/**
 * The id that a profile shows for a token or a transaction. Adapty does not promise that a profile shows the token
 * itself, so the simulation shows a hash. Gateway code that relied on seeing the token would then fail its tests.
 */
const hashedId = (id: string) => hash('md5', id);

/** Finds the profile's copy of the purchase with this token. */
function holdingOf(token: string, { subscriptions, non_subscriptions }: Profile): Holding | undefined {
  const id = hashedId(token);
  return [...subscriptions, ...non_subscriptions].find((each) => each.store_original_transaction_id === id);
}

function cancellationReasonOf({ refundedAt, cancelledAt, paymentFailedAt }: Purchase): string | null {
  if (refundedAt !== null) return 'refund';
  if (cancelledAt === null) return null;
  return paymentFailedAt === null ? 'voluntarily_cancelled' : 'billing_error';
}

/** Writes the store's current state of a purchase into the profile. The caller saves the profile. */
function addTo(
  profile: Profile,
  store: string,
  purchase: Purchase,
  now: number,
  dashboardLevels: DashboardLevels,
): void {
  const productId = purchase.productId ?? DEFAULT_PRODUCT;
  // Adapty gives Stripe no grace period, so a failed payment ends access: https://adapty.io/docs/stripe
  const graceEndsAt = store === 'stripe' ? null : purchase.graceEndsAt;
  const held: Holding = {
    ...holding(store, productId, hashedId(latestTransactionOf(purchase)), purchase.expiresAt, now),
    store_original_transaction_id: hashedId(purchase.token),
    offer: purchase.isTrial ? { category: 'introductory', type: 'free_trial', id: null } : null,
    purchased_at: adaptyDate(purchase.purchasedAt),
    originally_purchased_at: adaptyDate(purchase.firstPurchasedAt),
    renewal_cancelled_at: dateOf(purchase.cancelledAt),
    billing_issue_detected_at: dateOf(purchase.paymentFailedAt),
    is_in_grace_period: graceEndsAt !== null,
    graceEndsAt,
    cancellation_reason: cancellationReasonOf(purchase),
  };
  addPurchase(
    profile,
    held,
    purchase.token.includes('sandbox') ? 'Sandbox' : 'Production',
    purchase.kind,
    now,
    dashboardLevels,
  );
}

/** Updates the copy of a purchase in every profile that has one. */
export function updateHolders(
  profiles: Profiles,
  purchase: Purchase,
  now: number,
  dashboardLevels: DashboardLevels,
): void {
  for (const profileId of purchase.holders) {
    const profile = profiles.find(undefined, profileId);
    const held = profile && holdingOf(purchase.token, profile);
    if (!profile || !held) continue;
    addTo(profile, held.store, purchase, now, dashboardLevels);
    profiles.save(profile);
  }
}

/**
 * Carries out a validation that has been accepted: gives the purchase to the user, and creates their profile if need
 * be. Adapty also learns of any change at the store that it had missed. A second user of a token shares it with the
 * first, which is Adapty's default: https://adapty.io/docs/sharing-paid-access-between-user-accounts
 */
export function importPurchase(
  { profiles, store, ledger, dashboardLevels }: AdaptyData,
  sale: LedgerEntry,
  now: number,
): Profile {
  ledger.book(sale);
  const purchase = store.lookUp({ token: sale.token, productId: DEFAULT_PRODUCT });
  if (!purchase.providerKnows) updateHolders(profiles, purchase, now, dashboardLevels);

  const profile = profiles.findOrNew(sale.user);
  store.save({ ...purchase, holders: [...new Set([...purchase.holders, profile.profile_id])], providerKnows: true });
  if (holdingOf(purchase.token, profile)) return profile;
  addTo(profile, sale.store, purchase, now, dashboardLevels);
  return profiles.save(profile);
}

/**
 * Copies a purchase's state in the other direction, from a profile to the store. That is needed when the profile was
 * changed directly, as webhooks.ts does. Otherwise the store's next update would undo the change.
 */
export function copyToStore(store: Store, purchase: Purchase, profile: Profile): void {
  const held = holdingOf(purchase.token, profile);
  if (!held) return;
  const expiresAt = timeOf(held.expires_at);
  store.save({
    ...purchase,
    expiresAt,
    cancelledAt: timeOf(held.renewal_cancelled_at) ?? (held.cancellation_reason === null ? null : expiresAt),
    paymentFailedAt: timeOf(held.billing_issue_detected_at),
    graceEndsAt: held.graceEndsAt ?? null,
    refundedAt: held.cancellation_reason === 'refund' ? expiresAt : null,
    holders: [...new Set([...purchase.holders, profile.profile_id])],
    providerKnows: true,
  });
}

/**
 * Upgrades an older data folder, which was written before the stores were simulated. Such a folder has its purchases
 * only in the profiles and the ledger, so each of them is added to the store.
 */
export function adoptOlderData({ profiles, store, ledger }: AdaptyData): void {
  for (const { user, token } of ledger.values().filter((sale) => !store.find(sale.token))) {
    const profile = profiles.find(user);
    if (profile) copyToStore(store, store.lookUp({ token, productId: DEFAULT_PRODUCT }), profile);
  }
}
