// The simulated Botsi's validations of Apple and Google purchases, which server.ts calls. Botsi's call to validate is
// also its call to restore: it reads the purchase from the store, and answers with the user's current profile.
// https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
import type { Ledger } from '../ledger.ts';
import type { ProviderRequest } from '../provider-server.ts';
import { type Purchase, renewed } from '../store/purchase.ts';
import type { Store } from '../store/store.ts';
import { profileWithLevels, profileWithPaid } from './answers.ts';
import { botsiError } from './errors.ts';
import type { Profile, Profiles } from './profiles.ts';
import { readBody, schemas, type UserIds } from './requests.ts';

/** The simulated Botsi's state. The ledger is its list of the tokens that it has validated. */
export interface BotsiData {
  readonly profiles: Profiles;
  readonly store: Store;
  readonly ledger: Ledger;
  /**
   * A setting in Botsi's dashboard. If true, a purchase that is validated for a second user is taken from the first. If
   * false, the two share it.
   */
  readonly transfers: boolean;
}

/**
 * Gives the purchase to the user whom the request names, and updates every other profile that has it (`holders`). A
 * token that contains `invalid` is refused, which is how a test gets a refusal.
 */
function giveToUser(data: BotsiData, ids: UserIds, sale: { store: string; token: string }, found: Purchase): Profile {
  const { profiles, store, ledger } = data;
  const profile = profiles.existing(ids);
  if (sale.token.includes('invalid')) throw botsiError(400, `The store does not know ${sale.token}`);

  const { profileId, customerUserId } = profile;
  // The ledger gets one entry for a user and a token, whichever of the user's two ids the requests have named.
  const isRestore = [profileId, customerUserId].some((user) => user && ledger.has({ ...sale, user }));
  if (!isRestore) ledger.book({ ...sale, user: ids.customerUserId ?? profileId });

  const others = found.holders.filter((id) => id !== profileId);
  if (data.transfers) for (const otherId of others) profiles.takeAway(otherId, found.token);
  const purchase = store.save({
    ...found,
    holders: data.transfers ? [profileId] : [...others, profileId],
    providerKnows: true,
  });
  profiles.updateHolders(purchase);
  return profiles.give(profile, { store: sale.store, purchase });
}

/**
 * Validates an App Store transaction. The answer has only a `paid` flag, as Botsi documents. If the product's id
 * contains `levels`, the answer has access levels instead, so that a test can choose either form.
 */
export function validateApple(data: BotsiData, request: ProviderRequest): object {
  const { transactionId, originalTransactionId, productId, ...ids } = readBody(schemas.apple, request);
  const known = data.store.find(transactionId);
  let purchase = data.store.lookUp({ token: known?.token ?? originalTransactionId, productId });
  if (!purchase.transactionIds.includes(transactionId)) {
    // Apple gives each renewal a new transaction id under the same original one, so a new id for a subscription that
    // the store knows is taken as a renewal.
    // https://developer.apple.com/documentation/storekit/transaction/originalid
    const isRenewal = purchase.kind === 'subscription' && data.store.find(originalTransactionId) !== undefined;
    purchase = isRenewal
      ? data.store.onProductTerms({ ...renewed(purchase, transactionId, request.at), productId })
      : { ...purchase, transactionIds: [...purchase.transactionIds, transactionId] };
  }
  const profile = giveToUser(data, ids, { store: 'app_store', token: transactionId }, purchase);
  return productId.includes('levels')
    ? profileWithLevels(profile, request.at)
    : profileWithPaid(profile, purchase, request.at);
}

/**
 * Validates a Google Play purchase. The request must describe either a subscription's offer or a one-time offer, and an
 * offer with a free phase is a trial.
 * https://botsi.com/docs/ai-pricing-models/api-reference/validate-google-purchase
 */
export function validateGoogle(data: BotsiData, request: ProviderRequest): object {
  const body = readBody(schemas.google, request);
  const { token, productId, subscriptionOfferDetails: offer } = body;
  if (!offer === !body.oneTimePurchaseOfferDetails) throw botsiError(400, 'Send exactly one of the two offer objects');
  const isTrial = offer?.pricingPhases.some(({ priceAmountMicros }) => priceAmountMicros === 0) ?? false;
  const purchase = data.store.lookUp({ token, productId, isOneTime: !offer, isTrial });
  return profileWithLevels(giveToUser(data, body, { store: 'play_store', token }, purchase), request.at);
}
