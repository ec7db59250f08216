// The schemas of the bodies and headers that callers send to Adapty's routes. They check only what the gateway needs
// itself, and mistakes that Adapty handles badly. An `openObject` keeps every other field, for Adapty to judge.

import * as z from 'zod/mini';
import { isJsonObject, isNumberLiteral, type JsonObject, numberLiteral } from '../lib/json.ts';
import { dateTime, mustBe, name, omissible, oneOf, openObject, token, userId } from './request-fields.ts';

const STRIPE_TYPE = 'stripe_receipt_validation_result';

export const paddleRequest = openObject({ customer_user_id: userId, paddle_token: token });

/**
 * Brings a Stripe body into the form `{data: {type, attributes}}`, by adding whichever of the wrappers `data` and
 * `attributes` it lacks. Adapty's own samples leave out `data`, so callers do too.
 */
function addStripeWrappers(body: unknown): unknown {
  if (!isJsonObject(body)) return body;
  const whole = 'data' in body ? body : { data: body };
  if (!isJsonObject(whole.data) || 'attributes' in whole.data) return whole;
  const { type, ...attributes } = whole.data;
  return { ...whole, data: { type, attributes } };
}

export const stripeRequest = z.pipe(
  z.transform(addStripeWrappers),
  openObject({
    data: openObject({
      type: z._default(z.literal(STRIPE_TYPE, mustBe(STRIPE_TYPE)), STRIPE_TYPE),
      attributes: openObject({ customer_user_id: userId, stripe_token: token }),
    }),
  }),
);

const attribute = openObject({
  key: z.string(mustBe('a string')),
  // The value is required here, because Adapty answers an attribute that has none with a 500.
  // https://github.com/vfomenok/adapty-custom-attributes-tests
  value: z.unknown().check(z.refine((value) => value !== undefined, 'is required; null removes the attribute')),
});

export const profileRequest = openObject({ custom_attributes: z.optional(z.array(attribute, mustBe('an array'))) });

/**
 * Rewrites each whole number in the custom attributes with a decimal point, because Adapty refuses the value `30` and
 * accepts `30.0`.
 */
export function withFloatAttributes(profile: z.output<typeof profileRequest>): JsonObject {
  const asFloat = (value: unknown): unknown => {
    const literal = typeof value === 'number' || isNumberLiteral(value) ? JSON.stringify(value) : '';
    return /^-?\d+$/.test(literal) ? numberLiteral(`${literal}.0`) : value;
  };
  return {
    ...profile,
    custom_attributes: profile.custom_attributes?.map((item) => ({ ...item, value: asFloat(item.value) })),
  };
}

// The body of a grant. A grant without `expires_at` is for life, so a blank date is refused. Treating it as "not
// given", as other fields do, would give lifetime access by accident.
export const grantRequest = openObject({
  access_level_id: name,
  starts_at: z.nullish(dateTime),
  expires_at: z.nullish(dateTime),
}).check(
  // `duration_days` and `is_lifetime: false` are how Adapty's v1 API says that a grant ends. This v2 route ignores
  // them, so a caller who sends them without `expires_at` would grant the level for life.
  z.superRefine(({ expires_at, duration_days, is_lifetime }, context) => {
    if (expires_at) return;
    const refuse = (field: string) =>
      context.addIssue({
        code: 'custom',
        path: [field],
        message: 'is ignored by this route, so the grant would be for life: send expires_at',
      });
    if ((duration_days ?? null) !== null) refuse('duration_days');
    if (is_lifetime === false) refuse('is_lifetime');
  }),
);

export const revokeRequest = openObject({ access_level_id: name, revoke_at: z.nullish(dateTime) });

/** Any JSON number. The body parser keeps one such as `30.0` as a literal, so that it is passed on unchanged. */
const amount = z
  .unknown()
  .check(z.refine((value) => typeof value === 'number' || isNumberLiteral(value), mustBe('a number')));

export const transactionRequest = openObject({
  purchase_type: oneOf(['subscription', 'one_time_purchase']),
  store: name,
  store_product_id: name,
  store_transaction_id: token,
  store_original_transaction_id: token,
  price: openObject({ country: name, currency: name, value: amount }),
  purchased_at: dateTime,
  originally_purchased_at: z.nullish(dateTime),
  expires_at: z.nullish(dateTime),
  renew_status: z.nullish(z.boolean(mustBe('true or false'))),
}).check(
  z.superRefine((transaction, context) => {
    if (transaction.purchase_type !== 'subscription') return;
    for (const field of ['originally_purchased_at', 'expires_at', 'renew_status'] as const) {
      if ((transaction[field] ?? null) === null)
        context.addIssue({ code: 'custom', path: [field], message: 'is required for a subscription' });
    }
  }),
);

export const anyObject = openObject({});

export const v1ProfileRequest = openObject({ customer_user_id: omissible(userId) });

/** A profile id at Adapty: a UUID, with or without its dashes. */
export const PROFILE_ID = /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

/** The headers that say which user a call to Adapty is about, for routes on which they may be left out. */
export const optionalUserHeaders = z.object({
  'adapty-customer-user-id': omissible(userId),
  'adapty-profile-id': omissible(
    z.string().check(
      z.trim(),
      z.refine((id) => PROFILE_ID.test(id), { error: 'must be a UUID', params: { source: 'profile_id' } }),
    ),
  ),
  'adapty-platform': omissible(z.string().check(z.regex(/^[\x20-\x7e]+$/, 'must be a platform such as iOS or web'))),
});

/** The user headers for routes that require them. At least one of the two ids must be given. */
export const userHeaders = optionalUserHeaders.check(
  z.refine((headers) => headers['adapty-customer-user-id'] ?? headers['adapty-profile-id'], {
    path: ['adapty-customer-user-id'],
    error: 'or adapty-profile-id is required as a header',
  }),
);
