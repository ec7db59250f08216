// The table of every route that the gateway serves, with its method, its path and who may call it. The Lambda handlers,
// the CDK stack, the OpenAPI file and the client are all built from this table.

import type { ProviderName } from './stores.ts';

/** The kinds of the gateway's own keys. A `webhook` key is what Adapty and Google send with their notifications. */
export const CALLERS = ['backend', 'operator', 'viewer', 'webhook'] as const;
export type Caller = (typeof CALLERS)[number];

/** Whom a route is for. `anyone` needs no key, and is for a body that carries its own signature. */
export type Audience = Exclude<Caller, 'viewer'> | 'anyone';

/**
 * The kinds of key that a route looks for, by its audience, with the likeliest first. The lists include kinds that the
 * route refuses, so that such a key gets a 403 and not the 401 of an unknown key. `opens` decides which are let in.
 */
export const recognisedKeys: Record<Audience, Caller[]> = {
  anyone: [],
  backend: ['backend', 'operator', 'viewer'],
  operator: ['operator', 'viewer', 'backend'],
  webhook: ['webhook'],
};

/**
 * The shape of a route's error bodies. It is the provider's own shape, which the route's callers already parse.
 * `stripe` is the shape that Adapty uses on its Stripe route.
 */
export type Dialect = 'adapty' | 'stripe' | 'botsi';

export interface Operation {
  readonly summary: string;
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /**
   * A provider's path is spelled as the provider spells it. The gateway serves every path with and without a trailing
   * slash.
   */
  readonly path: string;
  /** A suffix that makes a second, longer path, which the same function serves. */
  readonly subpath?: string;
  readonly caller: Audience;
  /** The operation changes nothing although its method is not GET, so a viewer key may call it. */
  readonly onlyReads?: true;
  /** The route's caller cannot set a header, so the key may come in the query parameter `key`. */
  readonly takesKeyInQuery?: true;
  readonly dialect: Dialect;
  /** The provider that the operation calls. The operation is deployed only when this provider is enabled. */
  readonly provider?: ProviderName;
  /** For an operation that calls no provider: the setting without which it is not deployed. */
  readonly deployedWith?: 'botsi' | 'appStore';
  /**
   * The operation has no function of its own. Its provider's relay function serves it, under API Gateway's `{proxy+}`
   * wildcard.
   */
  readonly isProxied?: true;
  /** Where a request to a relayed Adapty route says which user it is about. */
  readonly namesUserIn?: 'headers' | 'path';
  /** The relayed call can change the user's access, so their snapshot may be wrong afterwards. */
  readonly changesAccess?: true;
  /**
   * The operation belongs to a feature that the provider enables and rate-limits separately. Its 403 therefore does not
   * mean that the gateway's key is wrong, and its 429 does not pause other calls.
   */
  readonly isSeparateFeature?: true;
}

/** On a submission, names the levels to give as provisional access. */
export const PROVISIONAL_HEADER = 'Provisional-Access';
/** On an action, gives the reason that goes in the user's history. */
export const REASON_HEADER = 'Gateway-Reason';
/** On a submission, says that it comes from an import of existing purchases. */
export const IMPORT_HEADER = 'Gateway-Import';

const ADAPTY = '/api/v2/server-side-api';
const ADAPTY_V1 = '/api/v1/sdk';
const BOTSI = '/api/v1/web-api';
const USER = '/v1/users/{customer_user_id}';

/** Every provider's path begins with one of these. */
export const PROVIDER_BASES = [ADAPTY, ADAPTY_V1, BOTSI];

// Sets of fields that several rows of the table share.
const adapty = { caller: 'backend', dialect: 'adapty', provider: 'adapty' } as const;
const botsi = { caller: 'backend', dialect: 'botsi', provider: 'botsi' } as const;
const profile = { ...adapty, namesUserIn: 'headers' } as const;
const accessChange = { ...profile, changesAccess: true } as const;
const proxiedAdapty = { ...adapty, isProxied: true } as const;
const proxiedProfile = { ...profile, isProxied: true } as const;
const currency = { ...proxiedProfile, isSeparateFeature: true } as const;
const v1Profile = { ...proxiedAdapty, namesUserIn: 'path' } as const;
const proxiedBotsi = { ...botsi, isProxied: true } as const;
const backend = { caller: 'backend', dialect: 'adapty' } as const;
const operator = { caller: 'operator', dialect: 'adapty' } as const;

/** Every route, by name. An operation that is not proxied is served by the file of the same name in functions/. */
export const operations = {
  'validate-paddle': {
    ...adapty,
    summary: 'Validate a Paddle purchase',
    method: 'POST',
    path: `${ADAPTY}/purchase/paddle/token/validate/`,
  },
  'validate-stripe': {
    ...adapty,
    dialect: 'stripe',
    summary: 'Validate a Stripe purchase',
    method: 'POST',
    path: `${ADAPTY_V1}/purchase/stripe/token/validate/`,
  },
  'validate-apple': {
    ...botsi,
    summary: 'Validate an App Store purchase',
    method: 'POST',
    path: `${BOTSI}/purchases/apple-store/validate`,
  },
  'validate-google': {
    ...botsi,
    summary: 'Validate a Google Play purchase',
    method: 'POST',
    path: `${BOTSI}/purchases/play-store/validate`,
  },

  'get-profile': { ...profile, summary: 'Get an Adapty profile', method: 'GET', path: `${ADAPTY}/profile/` },
  'create-profile': { ...profile, summary: 'Create an Adapty profile', method: 'POST', path: `${ADAPTY}/profile/` },
  'update-profile': { ...profile, summary: 'Update an Adapty profile', method: 'PATCH', path: `${ADAPTY}/profile/` },
  'delete-profile': {
    ...accessChange,
    summary: 'Delete an Adapty profile and what the gateway holds about it',
    method: 'DELETE',
    path: `${ADAPTY}/profile/`,
  },
  'grant-access': {
    ...accessChange,
    summary: 'Grant an access level',
    method: 'POST',
    path: `${ADAPTY}/purchase/profile/grant/access-level/`,
  },
  'revoke-access': {
    ...accessChange,
    summary: 'Revoke an access level',
    method: 'POST',
    path: `${ADAPTY}/purchase/profile/revoke/access-level/`,
  },
  'set-transaction': {
    ...accessChange,
    summary: 'Record a transaction',
    method: 'POST',
    path: `${ADAPTY}/purchase/set/transaction/`,
  },
  'create-botsi-profile': { ...botsi, summary: 'Create a Botsi profile', method: 'POST', path: `${BOTSI}/profiles` },
  'get-paywall': { ...botsi, summary: 'Get a paywall', method: 'POST', path: `${BOTSI}/paywalls` },
  'send-events': { ...botsi, summary: 'Send paywall events', method: 'POST', path: `${BOTSI}/events` },

  'get-refund-saver': {
    ...proxiedProfile,
    summary: "Get a user's refund saver settings",
    method: 'GET',
    path: `${ADAPTY}/purchase/profile/refund-saver/settings/`,
  },
  'set-refund-saver': {
    ...proxiedProfile,
    summary: "Set a user's refund saver settings",
    method: 'POST',
    path: `${ADAPTY}/purchase/profile/refund-saver/settings/`,
  },
  'get-integration-identifiers': {
    ...proxiedProfile,
    summary: "Get a user's ids in other services",
    method: 'GET',
    path: `${ADAPTY}/integration/profile/set/integration-identifiers/`,
  },
  'set-integration-identifiers': {
    ...proxiedProfile,
    summary: "Set a user's ids in other services",
    method: 'POST',
    path: `${ADAPTY}/integration/profile/set/integration-identifiers/`,
  },
  'list-adapty-paywalls': {
    ...proxiedAdapty,
    summary: "List Adapty's paywalls",
    method: 'GET',
    path: `${ADAPTY}/paywalls/`,
  },
  'get-adapty-paywall': {
    ...proxiedAdapty,
    summary: 'Get an Adapty paywall',
    method: 'GET',
    path: `${ADAPTY}/paywalls/{paywall_id}/`,
  },
  'update-adapty-paywall': {
    ...proxiedAdapty,
    caller: 'operator',
    summary: 'Change an Adapty paywall for every customer',
    method: 'PUT',
    path: `${ADAPTY}/paywalls/{paywall_id}/`,
  },
  'create-currency-transaction': {
    ...currency,
    summary: 'Credit or debit virtual currency',
    method: 'POST',
    path: `${ADAPTY}/vc/transactions/`,
  },
  'list-currency-transactions': {
    ...currency,
    summary: "List a user's virtual currency transactions",
    method: 'GET',
    path: `${ADAPTY}/vc/transactions/`,
  },
  'list-currency-balances': {
    ...currency,
    summary: "List a user's virtual currency balances",
    method: 'GET',
    path: `${ADAPTY}/vc/balances/`,
  },
  'create-v1-profile': {
    ...proxiedAdapty,
    summary: 'Create an Adapty profile (v1)',
    method: 'POST',
    path: `${ADAPTY_V1}/profiles/`,
  },
  'get-v1-profile': {
    ...v1Profile,
    summary: 'Get an Adapty profile (v1)',
    method: 'GET',
    path: `${ADAPTY_V1}/profiles/{id}/`,
  },
  'update-v1-profile': {
    ...v1Profile,
    summary: 'Update an Adapty profile (v1)',
    method: 'PATCH',
    path: `${ADAPTY_V1}/profiles/{id}/`,
  },
  'delete-v1-profile': {
    ...v1Profile,
    changesAccess: true,
    summary: 'Delete an Adapty profile and what the gateway holds about it (v1)',
    method: 'DELETE',
    path: `${ADAPTY_V1}/profiles/{id}/delete`,
  },
  'grant-v1-access': {
    ...v1Profile,
    changesAccess: true,
    summary: 'Grant or prolong an access level (v1)',
    method: 'POST',
    path: `${ADAPTY_V1}/profiles/{id}/paid-access-levels/{level}/grant/`,
  },
  'revoke-v1-access': {
    ...v1Profile,
    changesAccess: true,
    summary: 'Revoke an access level (v1)',
    method: 'POST',
    path: `${ADAPTY_V1}/profiles/{id}/paid-access-levels/{level}/revoke/`,
  },
  'add-botsi-attribute': {
    ...proxiedBotsi,
    summary: 'Add a custom attribute',
    method: 'POST',
    path: `${BOTSI}/profiles/custom-attributes`,
  },
  'update-botsi-attribute': {
    ...proxiedBotsi,
    summary: 'Update a custom attribute',
    method: 'PUT',
    path: `${BOTSI}/profiles/custom-attributes`,
  },
  'add-botsi-attributes': {
    ...proxiedBotsi,
    summary: 'Add several custom attributes',
    method: 'POST',
    path: `${BOTSI}/profiles/custom-attributes-all`,
  },

  'check-access': {
    ...backend,
    summary: "Check a user's access",
    method: 'GET',
    path: `${USER}/access`,
    subpath: '/{access_level_id}',
  },
  'check-access-batch': {
    ...backend,
    summary: 'Check the access of up to 100 users',
    method: 'POST',
    onlyReads: true,
    path: '/v1/access-checks',
  },
  'get-purchase': { ...backend, summary: 'Get a purchase', method: 'GET', path: '/v1/purchases/{id}' },
  'list-purchases': { ...operator, summary: 'List purchases, newest first', method: 'GET', path: '/v1/purchases' },
  'replay-purchase': {
    ...operator,
    summary: 'Try a purchase again',
    method: 'POST',
    path: '/v1/purchases/{id}/replay',
  },
  'dismiss-purchase': {
    ...operator,
    summary: 'Give up on a pending or dead-lettered purchase',
    method: 'POST',
    path: '/v1/purchases/{id}/dismiss',
  },
  'transfer-purchase': {
    ...operator,
    summary: "Give a purchase's token to its user, and try it again",
    method: 'POST',
    path: '/v1/purchases/{id}/transfer',
  },
  'search-purchases': {
    ...operator,
    summary: 'Find the purchases that were sent with a token',
    method: 'POST',
    onlyReads: true,
    path: '/v1/purchases/search',
  },
  'reveal-token': { ...operator, summary: "Get a purchase's token", method: 'POST', path: '/v1/purchases/{id}/reveal' },
  'replay-purchases': {
    ...operator,
    summary: 'Replay one page of matching purchases',
    method: 'POST',
    path: '/v1/replays',
  },
  'list-temporary-access': {
    ...operator,
    summary: "List a user's temporary access",
    method: 'GET',
    path: `${USER}/temporary-access`,
  },
  'give-temporary-access': {
    ...operator,
    summary: 'Give a level for up to 90 days, with no provider involved',
    method: 'PUT',
    path: `${USER}/temporary-access/{access_level_id}`,
  },
  'end-temporary-access': {
    ...operator,
    summary: 'End temporary access',
    method: 'DELETE',
    path: `${USER}/temporary-access/{access_level_id}`,
  },
  'get-history': {
    ...operator,
    summary: "List a user's history, newest first",
    method: 'GET',
    path: `${USER}/history`,
  },
  'republish-events': {
    ...operator,
    summary: 'Publish the access of one user, or of one page of users, again',
    method: 'POST',
    path: '/v1/events/republish',
  },
  'get-identity': { ...backend, summary: 'See whose key this is', method: 'GET', path: '/v1/me' },
  'erase-user': { ...operator, summary: 'Erase all that the gateway holds about a user', method: 'DELETE', path: USER },
  'get-status': {
    ...operator,
    summary: 'See which stores are down, and what is waiting',
    method: 'GET',
    path: '/v1/status',
  },
  'start-self-check': {
    ...operator,
    summary: 'Ask the background functions to show, in the status, that they run',
    method: 'POST',
    path: '/v1/self-check',
  },
  'adapty-webhook': {
    ...adapty,
    caller: 'webhook',
    summary: "Receive Adapty's webhook",
    method: 'POST',
    path: '/v1/webhooks/adapty',
  },
  'app-store-webhook': {
    caller: 'anyone',
    dialect: 'adapty',
    deployedWith: 'appStore',
    summary: "Receive the App Store's notifications",
    method: 'POST',
    path: '/v1/webhooks/app-store',
  },
  'play-store-webhook': {
    caller: 'webhook',
    takesKeyInQuery: true,
    dialect: 'adapty',
    deployedWith: 'botsi',
    summary: "Receive Google Play's notifications",
    method: 'POST',
    path: '/v1/webhooks/play-store',
  },
} as const satisfies Record<string, Operation>;

export type OperationName = keyof typeof operations;

export type ProxiedName = {
  [Name in OperationName]: (typeof operations)[Name] extends { isProxied: true } ? Name : never;
}[OperationName];

export function isProxied(name: OperationName): name is ProxiedName {
  return 'isProxied' in operations[name];
}

export function proxiedNames(provider: ProviderName): ProxiedName[] {
  return (Object.keys(operations) as OperationName[])
    .filter(isProxied)
    .filter((name) => operations[name].provider === provider);
}

/**
 * Whether a key of this kind may call the operation. A key opens the routes for its own kind. An operator key also
 * opens every backend route, and a viewer key opens the backend and operator routes that only read.
 */
export function opens(kind: Caller, { caller, method, onlyReads }: Operation): boolean {
  if (!recognisedKeys[caller].includes(kind)) return false;
  return kind === 'viewer' ? method === 'GET' || onlyReads === true : kind === caller || kind === 'operator';
}

export function pathsOf({ path, subpath }: Operation): string[] {
  return subpath ? [path, path + subpath] : [path];
}

export function mediaTypeOf({ dialect }: Pick<Operation, 'dialect'>): string {
  return dialect === 'stripe' ? 'application/vnd.api+json' : 'application/json';
}
