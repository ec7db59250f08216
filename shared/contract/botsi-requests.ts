// The schemas of the bodies that callers send to Botsi's routes. They check only what the gateway needs itself. An
// `openObject` keeps every other field, for Botsi to judge, and an `omissible` field is dropped if it is null or blank.

import * as z from 'zod/mini';
import { mustBe, name, omissible, openObject, token, userId } from './request-fields.ts';

const user = { customerUserId: omissible(userId), profileId: omissible(name) };

const namesUser = z.refine<{ customerUserId?: string | undefined; profileId?: string | undefined }>(
  ({ customerUserId, profileId }) => customerUserId ?? profileId,
  { path: ['customerUserId'], error: 'or profileId is required' },
);

// A field whose value is left to Botsi to judge. It is listed only so that it is dropped when it is null or blank:
// Botsi may refuse an empty value, and a paywall can return null for the ids that a caller then sends here.
const leftToBotsi = omissible(z.unknown());
const saleDetails = {
  // Apple's StoreKit spells the environment "Production", and Botsi wants lower case.
  environment: omissible(z.string(mustBe('production or sandbox')).check(z.trim(), z.toLowerCase())),
  placementId: leftToBotsi,
  paywallId: leftToBotsi,
  isExperiment: leftToBotsi,
  aiPricingModelId: leftToBotsi,
};

export const appleRequest = openObject({
  ...user,
  productId: name,
  transactionId: token,
  originalTransactionId: token,
  ...saleDetails,
  price: leftToBotsi,
  currency: leftToBotsi,
  source: leftToBotsi,
  // The signed transaction is verified later. A bad one only leaves a warning, and must not get the purchase refused.
  signedTransaction: leftToBotsi,
  // This is another spelling of `signedTransaction`, and counts when that is not given.
  signed_transaction: leftToBotsi,
}).check(namesUser);

// The body of a Google Play submission. Only the user and the token are required here. Botsi does not publish which
// other fields it needs, so it is left to judge them.
// https://botsi.com/docs/ai-pricing-models/api-reference/create-profile
export const googleRequest = openObject({
  ...user,
  token,
  ...saleDetails,
  subscriptionOfferDetails: leftToBotsi,
  oneTimePurchaseOfferDetails: leftToBotsi,
}).check(namesUser);

const deviceFields = {
  country: omissible(name),
  device: omissible(name),
  os: omissible(name),
  platform: omissible(name),
};

// The body that creates a profile. The device fields are required only when there is no `customerUserId`. Botsi's page
// calls them required, but also says to send `customerUserId` alone, so Botsi is left to judge that case.
// https://botsi.com/docs/ai-pricing-models/api-reference/create-profile
export const botsiProfileRequest = openObject({ customerUserId: user.customerUserId, ...deviceFields }).check(
  z.superRefine((profile, context) => {
    if (profile.customerUserId) return;
    for (const field of Object.keys(deviceFields).filter((each) => !profile[each]))
      context.addIssue({ code: 'custom', path: [field], message: 'is required without customerUserId' });
  }),
);

export const userRequest = openObject(user).check(namesUser);

export const paywallRequest = openObject({ ...user, placementId: name }).check(namesUser);

export const eventsRequest = z
  .array(openObject({ ...user, eventType: name }).check(namesUser), mustBe('a JSON array, even for one event'))
  .check(z.minLength(1, 'must hold at least one event'));
