// Describes the bodies and queries of the less used relayed routes, for the OpenAPI file and the client's types. The
// gateway never checks a request against these schemas. It passes the fields on unread, so that a caller gets the
// provider's own errors.
// https://github.com/adaptyteam/adapty-docs/blob/f205cb6/src/api-reference/specs/adapty-api.yaml
// https://adapty.io/docs/server-side-api-specs-legacy

import * as z from 'zod/mini';

const text = z.optional(z.string());

export const refundSaverSettings = z.looseObject({
  consent: z.optional(z.boolean()),
  custom_preference: z.optional(z.enum(['grant', 'no_preference', 'decline'])),
});

/** A user's ids in other services, such as `{"mixpanel_user_id": "7"}`. */
export const integrationIdentifiers = z.record(z.string(), z.nullable(z.string()));

export const paywallsQuery = z.object({ 'page[number]': z.optional(z.int()), 'page[size]': z.optional(z.int()) });

export const paywallChanges = z.looseObject({
  remote_configs: z.optional(z.array(z.looseObject({ locale: z.string(), data: z.string() }))),
});

export const currencyTransaction = z.looseObject({
  items: z.array(z.looseObject({ currency_code: z.string(), amount: z.int() })),
  metadata: z.nullish(z.record(z.string(), z.string())),
});

export const currencyTransactionsQuery = z.object({ currency_code: text, cursor: text, limit: z.optional(z.int()) });

export const v1ProfileChanges = z.looseObject({
  custom_attributes: z.optional(z.record(z.string(), z.nullable(z.union([z.string(), z.number(), z.boolean()])))),
});

export const v1Grant = z.looseObject({
  is_lifetime: z.optional(z.boolean()),
  expires_at: text,
  duration_days: z.optional(z.int()),
  starts_at: text,
});

export const v1Revocation = z.looseObject({ is_refund: z.boolean() });

const botsiUser = { customerUserId: text, profileId: text };
const attribute = z.looseObject({ key: z.string(), value: z.string() });

export const botsiAttribute = z.looseObject({ ...botsiUser, custom: attribute });
export const botsiAttributes = z.looseObject({ ...botsiUser, custom: z.array(attribute) });
export const botsiAttributeChange = z.looseObject({
  ...botsiUser,
  custom: z.extend(attribute, { attrId: z.string() }),
});
