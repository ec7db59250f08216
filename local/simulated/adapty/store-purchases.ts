// How what Paddle or Stripe knows of a purchase reaches Adapty's profiles.
import { hash } from 'node:crypto';
import type { Ledger, LedgerEntry } from '../ledger.ts';
import { DEFAULT_PRODUCT } from '../store/products.ts';
import { latestTransactionOf, type Purchase } from '../store/purchase.ts';
import type { Store } from '../store/store.ts';
import { adaptyDate, type Holding, holding, type Profile, type Profiles } from './profiles.ts';
import { addPurchase } from './purchases.ts';

export interface AdaptyData {
  readonly profiles: Profiles;
  readonly store: Store;
  readonly ledger: Ledger;
}

const dateOf = (time: number | null) => (time === null ? null : adaptyDate(time));
const timeOf = (date: string | null) => (date === null ? null : Date.parse(date));

/** Adapty does not promise that a profile shows the token, so the stand-in's ids do not. */
const disguised = (id: string) => hash('md5', id);

function holdingOf(token: string, { subscriptions, non_subscriptions }: Profile): Holding | undefined {
  const id = disguised(token);
  return [...subscriptions, ...non_subscriptions].find((each) => each.store_original_transaction_id === id);
}

function cancellationReasonOf({ refundedAt, cancelledAt, paymentFailedAt }: Purchase): string | null {
  if (refundedAt !== null) return 'refund';
  if (cancelledAt === null) return null;
  return paymentFailedAt === null ? 'voluntarily_cancelled' : 'billing_error';
}

function addTo(profile: Profile, store: string, purchase: Purchase, now: number): void {
  const productId = purchase.productId ?? DEFAULT_PRODUCT;
  // Adapty gives Stripe no grace period, so a failed payment ends access: https://adapty.io/docs/stripe
  const graceEndsAt = store === 'stripe' ? null : purchase.graceEndsAt;
  const held: Holding = {
    ...holding(store, productId, disguised(latestTransactionOf(purchase)), purchase.expiresAt, now),
    store_original_transaction_id: disguised(purchase.token),
    offer: purchase.isTrial ? { category: 'introductory', type: 'free_trial', id: null } : null,
    purchased_at: adaptyDate(purchase.purchasedAt),
    originally_purchased_at: adaptyDate(purchase.firstPurchasedAt),
    renewal_cancelled_at: dateOf(purchase.cancelledAt),
    billing_issue_detected_at: dateOf(purchase.paymentFailedAt),
    is_in_grace_period: graceEndsAt !== null,
    graceEndsAt,
    cancellation_reason: cancellationReasonOf(purchase),
  };
  addPurchase(profile, held, purchase.token.includes('sandbox') ? 'Sandbox' : 'Production', purchase.kind, now);
}

export function updateHolders(profiles: Profiles, purchase: Purchase, now: number): void {
  for (const profileId of purchase.holders) {
    const profile = profiles.find(undefined, profileId);
    const held = profile && holdingOf(purchase.token, profile);
    if (!profile || !held) continue;
    addTo(profile, held.store, purchase, now);
    profiles.save(profile);
  }
}

/**
 * Validates a token, and creates the user's profile if need be. A second user of a token shares it with the first,
 * which is Adapty's default: https://adapty.io/docs/sharing-paid-access-between-user-accounts
 */
export function importPurchase({ profiles, store, ledger }: AdaptyData, sale: LedgerEntry, now: number): Profile {
  ledger.book(sale);
  const purchase = store.lookUp({ token: sale.token, productId: DEFAULT_PRODUCT });
  if (!purchase.providerKnows) updateHolders(profiles, purchase, now);

  const profile = profiles.findOrNew(sale.user);
  store.save({ ...purchase, holders: [...new Set([...purchase.holders, profile.profile_id])], providerKnows: true });
  if (holdingOf(purchase.token, profile)) return profile;
  addTo(profile, sale.store, purchase, now);
  return profiles.save(profile);
}

/** Makes the store agree with a profile that was changed without it. */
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

/** A data folder from before the stand-in had a store keeps its purchases only in the profiles and the ledger. */
export function adoptOlderData({ profiles, store, ledger }: AdaptyData): void {
  for (const { user, token } of ledger.values().filter((sale) => !store.find(sale.token))) {
    const profile = profiles.find(user);
    if (profile) copyToStore(store, store.lookUp({ token, productId: DEFAULT_PRODUCT }), profile);
  }
}
