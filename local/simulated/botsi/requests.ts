// The request bodies that the simulated Botsi accepts, and how it refuses the others. The schemas follow Botsi's
// documentation, and on purpose share nothing with the gateway's: a mistake in a shared schema would pass every test.
import * as z from 'zod';
import type { ProviderRequest } from '../provider-server.ts';
import { botsiError } from './errors.ts';

const user = z.object({ profileId: z.string().optional(), customerUserId: z.string().optional() });
/** The fields that say which paywall, and which pricing experiment, a purchase or an event came from. */
const attribution = {
  paywallId: z.int(),
  isExperiment: z.boolean(),
  aiPricingModelId: z.int(),
  placementId: z.string(),
};
/** The fields that Apple's and Google's validations have in common. */
const sale = user
  .extend(z.object(attribution).partial().shape)
  .extend({ productId: z.string(), environment: z.enum(['production', 'sandbox']).optional() });
const price = { priceAmountMicros: z.int(), currencyCode: z.string() };
const attribute = z.object({ key: z.string(), value: z.string() });
const DEVICE_FIELDS = ['country', 'device', 'os', 'platform'] as const;

/** The body of each route. `apple` and `google` are the two validations, and `profile` creates a profile. */
export const schemas = {
  apple: sale.extend({
    transactionId: z.string(),
    originalTransactionId: z.string(),
    price: z.number().optional(),
    currency: z.string().optional(),
    source: z.enum(['purchase', 'restore', 'observation']).optional(),
  }),
  google: sale.extend({
    token: z.string(),
    oneTimePurchaseOfferDetails: z.object(price).optional(),
    subscriptionOfferDetails: z
      .object({
        basePlanId: z.string(),
        offerId: z.string().optional(),
        pricingPhases: z.array(
          z.object({ ...price, billingPeriod: z.string(), recurrenceMode: z.int(), billingCycleCount: z.int() }),
        ),
      })
      .optional(),
  }),
  // Botsi's page says both that the device fields are required and that `customerUserId` alone will do. So a request
  // must have either all of the device fields, or a `customerUserId` and none of them.
  profile: z
    .object({
      customerUserId: z.string(),
      country: z.string().length(2),
      device: z.string(),
      os: z.string(),
      platform: z.string(),
    })
    .partial()
    .superRefine((body, context) => {
      const missing = DEVICE_FIELDS.filter((field) => body[field] === undefined);
      if (missing.length === 0 || (body.customerUserId && missing.length === DEVICE_FIELDS.length)) return;
      context.addIssue({
        code: 'custom',
        path: missing.slice(0, 1),
        message: 'is required',
        params: { isMissing: true },
      });
    }),
  attribute: user.extend({ custom: attribute }),
  attributes: user.extend({ custom: z.array(attribute) }),
  attributeChange: user.extend({ custom: attribute.extend({ attrId: z.string() }) }),
  paywall: user.extend({ placementId: z.string() }),
  events: z.array(user.extend({ ...attribution, eventType: z.string() })),
};

/** Parses a request's body, or throws Botsi's error: 400 for a missing value, and 422 for one of the wrong kind. */
export function readBody<Schema extends z.ZodType>(
  schema: Schema,
  { headers, text }: ProviderRequest,
): z.output<Schema> {
  if (headers['content-type']?.split(';')[0] !== 'application/json') throw botsiError(400, 'Send application/json');
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    throw botsiError(400, 'The body is not JSON');
  }
  const result = schema.safeParse(body, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const isMissing = issue?.input === undefined || (issue.code === 'custom' && issue.params?.isMissing);
  throw botsiError(isMissing ? 400 : 422, `${issue?.path.join('.')}: ${issue?.message}`);
}

/** The two ways in which a request can name a user: by Botsi's id for the profile, or by the backend's own id. */
export type UserIds = z.infer<typeof user>;
