import * as z from 'zod/mini';
import { mustBe, name, omissible, openObject, token, userId } from './request-fields.ts';

const user = { customerUserId: omissible(userId), profileId: omissible(name) };

const namesUser = z.refine<{ customerUserId?: string | undefined; profileId?: string | undefined }>(
  ({ customerUserId, profileId }) => customerUserId ?? profileId,
  { path: ['customerUserId'], error: 'or profileId is required' },
);

// Botsi judges these, but may refuse an empty one, and a paywall can return null for its ids.
const unjudged = omissible(z.unknown());
const saleDetails = {
  // StoreKit spells it "Production", and Botsi wants lower case.
  environment: omissible(z.string(mustBe('production or sandbox')).check(z.trim(), z.toLowerCase())),
  placementId: unjudged,
  paywallId: unjudged,
  isExperiment: unjudged,
  aiPricingModelId: unjudged,
};

export const appleRequest = openObject({
  ...user,
  productId: name,
  transactionId: token,
  originalTransactionId: token,
  ...saleDetails,
  price: unjudged,
  currency: unjudged,
  source: unjudged,
  // A bad one is no reason to refuse the purchase.
  signedTransaction: unjudged,
}).check(namesUser);

// Botsi does not publish which other fields it needs, so it is left to judge them.
// https://botsi.com/docs/ai-pricing-models/api-reference/create-profile
export const googleRequest = openObject({
  ...user,
  token,
  ...saleDetails,
  subscriptionOfferDetails: unjudged,
  oneTimePurchaseOfferDetails: unjudged,
}).check(namesUser);

const deviceFields = {
  country: omissible(name),
  device: omissible(name),
  os: omissible(name),
  platform: omissible(name),
};

// Botsi's page calls the device fields required, and also says to send `customerUserId` alone, so Botsi judges that case.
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
