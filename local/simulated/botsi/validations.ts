// Botsi's validate call is also its restore call: it asks the store, and answers with the user's current profile.
// https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
import type { Ledger } from '../ledger.ts';
import type { ProviderRequest } from '../provider-server.ts';
import { type Purchase, renewed } from '../store/purchase.ts';
import type { Store } from '../store/store.ts';
import { profileWithLevels, profileWithPaid } from './answers.ts';
import { botsiError } from './errors.ts';
import type { Profile, Profiles } from './profiles.ts';
import { readBody, schemas, type UserIds } from './requests.ts';

export interface BotsiData {
  readonly profiles: Profiles;
  readonly store: Store;
  readonly ledger: Ledger;
  /** The dashboard's choice: a purchase that a second user sends is taken from the first, not shared. */
  readonly transfers: boolean;
}

/** Gives the purchase to the user whom the request names. */
function claim(data: BotsiData, ids: UserIds, sale: { store: string; token: string }, found: Purchase): Profile {
  const { profiles, store, ledger } = data;
  const profile = profiles.existing(ids);
  if (sale.token.includes('invalid')) throw botsiError(400, `The store does not know ${sale.token}`);

  const { profileId, customerUserId } = profile;
  const isRestore = [profileId, customerUserId].some((user) => user && ledger.has({ ...sale, user }));
  if (!isRestore) ledger.book({ ...sale, user: ids.customerUserId ?? profileId });

  const others = found.holders.filter((holder) => holder !== profileId);
  if (data.transfers) for (const holder of others) profiles.takeAway(holder, found.token);
  const purchase = store.save({
    ...found,
    holders: data.transfers ? [profileId] : [...others, profileId],
    providerKnows: true,
  });
  profiles.updateHolders(purchase);
  return profiles.give(profile, { store: sale.store, purchase });
}

export function validateApple(data: BotsiData, request: ProviderRequest): object {
  const { transactionId, originalTransactionId, productId, ...ids } = readBody(schemas.apple, request);
  const known = data.store.find(transactionId);
  let purchase = data.store.lookUp({ token: known?.token ?? originalTransactionId, productId });
  if (!purchase.transactionIds.includes(transactionId)) {
    // Apple gives each renewal a new transaction id, under the same original one.
    // https://developer.apple.com/documentation/storekit/transaction/originalid
    const isRenewal = purchase.kind === 'subscription' && data.store.find(originalTransactionId) !== undefined;
    purchase = isRenewal
      ? { ...renewed(purchase, transactionId, request.at), productId }
      : { ...purchase, transactionIds: [...purchase.transactionIds, transactionId] };
  }
  const profile = claim(data, ids, { store: 'app_store', token: transactionId }, purchase);
  return productId.includes('levels')
    ? profileWithLevels(profile, request.at)
    : profileWithPaid(profile, purchase, request.at);
}

/** The rules for offers and trials are at https://botsi.com/docs/ai-pricing-models/api-reference/validate-google-purchase */
export function validateGoogle(data: BotsiData, request: ProviderRequest): object {
  const body = readBody(schemas.google, request);
  const { token, productId, subscriptionOfferDetails: offer } = body;
  if (!offer === !body.oneTimePurchaseOfferDetails) throw botsiError(400, 'Send exactly one of the two offer objects');
  const isTrial = offer?.pricingPhases.some(({ priceAmountMicros }) => priceAmountMicros === 0) ?? false;
  const purchase = data.store.lookUp({ token, productId, isOneTime: !offer, isTrial });
  return profileWithLevels(claim(data, body, { store: 'play_store', token }, purchase), request.at);
}
