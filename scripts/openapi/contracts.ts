import * as z from 'zod/mini';
import {
  accessChecksRequest,
  eraseUserQuery,
  republishRequest,
  temporaryAccessRequest,
} from '../../shared/contract/access-requests.ts';
import * as adapty from '../../shared/contract/adapty-requests.ts';
import { answers } from '../../shared/contract/answers.ts';
import { notificationRequest } from '../../shared/contract/app-store.ts';
import * as botsi from '../../shared/contract/botsi-requests.ts';
import { historyQuery } from '../../shared/contract/history.ts';
import type { OperationName } from '../../shared/contract/operations.ts';
import { listQuery, replaysRequest, searchRequest } from '../../shared/contract/purchase-filters.ts';
import * as unread from '../../shared/contract/unread-bodies.ts';
import { BASE64_FLAG } from '../../shared/contract/v1-user-id.ts';

export interface Outcome {
  readonly description: string;
  readonly schema?: z.ZodMiniType;
  readonly headers?: readonly string[];
}

/** What an operation takes and gives, beyond the errors that every route shares. */
export interface Contract {
  readonly body?: z.ZodMiniType;
  readonly query?: z.ZodMiniObject;
  readonly headers?: Record<string, string>;
  readonly responses: Record<string, Outcome>;
  /** In place of `responses`, for the operation's longer path. */
  readonly subpathResponses?: Record<string, Outcome>;
}

const userHeaders = {
  'adapty-customer-user-id': 'Your id for the user. This or adapty-profile-id is required.',
  'adapty-profile-id': "Adapty's id for the profile.",
  'adapty-platform': 'Passed on to Adapty.',
};

const validation = (body: z.ZodMiniType): Contract => ({
  body,
  headers: {
    Prefer: '`respond-async` records and queues the purchase without trying it first.',
    'Provisional-Access':
      'Up to five access levels, separated by commas. The buyer has them while the provider cannot judge the purchase.',
    'Gateway-Import': '`true` marks an earlier purchase, for which subscribers are to credit nothing.',
  },
  responses: {
    200: { description: "The provider's answer, and the purchase.", schema: answers.validation, headers: ['Location'] },
    202: {
      description: 'The purchase is recorded but not yet validated. The gateway keeps trying.',
      schema: answers.accepted,
      headers: ['Location', 'Retry-After'],
    },
  },
});

const cacheHeaders = {
  'Cache-Control':
    '`no-cache` asks the provider even if the snapshot is fresh. `max-age=N` accepts a yes or a no that is up to N seconds old.',
};

const withReason = (contract: Contract): Contract => ({
  ...contract,
  headers: {
    ...contract.headers,
    'Gateway-Reason': "Why, for the user's history: percent-encoded, and up to 500 characters.",
  },
});

const relayed = { description: "The provider's own answer.", schema: z.looseObject({}) };
const profileCall = (body?: z.ZodMiniType): Contract => ({ body, headers: userHeaders, responses: { '2XX': relayed } });
const plainCall = (body?: z.ZodMiniType): Contract => ({ body, responses: { '2XX': relayed } });
const v1Query = z.object({ [BASE64_FLAG]: z.optional(z.enum(['0', '1'])) });
const v1Call = (body?: z.ZodMiniType): Contract => ({ ...plainCall(body), query: v1Query });
const purchase = { description: 'The purchase.', schema: answers.purchase };

export const contracts: Record<OperationName, Contract> = {
  'validate-paddle': validation(adapty.paddleRequest),
  'validate-stripe': validation(adapty.stripeRequest),
  'validate-apple': validation(botsi.appleRequest),
  'validate-google': validation(botsi.googleRequest),
  'get-profile': profileCall(),
  'create-profile': profileCall(adapty.profileRequest),
  'update-profile': profileCall(adapty.profileRequest),
  'delete-profile': {
    headers: userHeaders,
    responses: { 204: { description: 'Deleted, and erased from the gateway.' } },
  },
  'grant-access': withReason(profileCall(adapty.grantRequest)),
  'revoke-access': withReason(profileCall(adapty.revokeRequest)),
  'set-transaction': withReason(profileCall(adapty.transactionRequest)),
  'create-botsi-profile': plainCall(botsi.botsiProfileRequest),
  'get-paywall': plainCall(botsi.paywallRequest),
  'send-events': {
    body: botsi.eventsRequest,
    responses: { '2XX': { description: "Botsi's own answer, which may have no body." } },
  },
  'get-refund-saver': profileCall(),
  'set-refund-saver': profileCall(unread.refundSaverSettings),
  'get-integration-identifiers': profileCall(),
  'set-integration-identifiers': {
    ...profileCall(unread.integrationIdentifiers),
    responses: { '2XX': { description: "Adapty's own answer, which has no body." } },
  },
  'list-adapty-paywalls': { ...plainCall(), query: unread.paywallsQuery },
  'get-adapty-paywall': plainCall(),
  'update-adapty-paywall': plainCall(unread.paywallChanges),
  'create-currency-transaction': {
    ...profileCall(unread.currencyTransaction),
    headers: {
      ...userHeaders,
      'Idempotency-Key': 'A version 4 UUID. For up to an hour, Adapty applies a transaction with this key once.',
    },
  },
  'list-currency-transactions': { ...profileCall(), query: unread.currencyTransactionsQuery },
  'list-currency-balances': profileCall(),
  'create-v1-profile': plainCall(adapty.v1ProfileRequest),
  'get-v1-profile': { ...plainCall(), query: z.extend(v1Query, { extended: z.optional(z.string()) }) },
  'update-v1-profile': v1Call(unread.v1ProfileChanges),
  'delete-v1-profile': {
    query: v1Query,
    responses: { '2XX': { description: 'Deleted, and erased from the gateway.' } },
  },
  'grant-v1-access': withReason(v1Call(unread.v1Grant)),
  'revoke-v1-access': withReason(v1Call(unread.v1Revocation)),
  'add-botsi-attribute': plainCall(unread.botsiAttribute),
  'update-botsi-attribute': plainCall(unread.botsiAttributeChange),
  'add-botsi-attributes': plainCall(unread.botsiAttributes),
  'check-access': {
    headers: cacheHeaders,
    responses: { 200: { description: "The user's levels.", schema: answers.accessList } },
    subpathResponses: { 200: { description: 'Whether the user has this level.', schema: answers.access } },
  },
  'get-purchase': { responses: { 200: purchase } },
  'list-purchases': { query: listQuery, responses: { 200: { description: 'One page.', schema: answers.purchases } } },
  'replay-purchase': withReason({ responses: { 202: { ...purchase, headers: ['Location', 'Retry-After'] } } }),
  'transfer-purchase': withReason({ responses: { 202: { ...purchase, headers: ['Location', 'Retry-After'] } } }),
  'search-purchases': {
    body: searchRequest,
    responses: { 200: { description: 'The purchases, newest first.', schema: answers.found } },
  },
  'dismiss-purchase': withReason({ responses: { 200: purchase } }),
  'replay-purchases': withReason({
    body: replaysRequest,
    responses: {
      200: { description: 'Send `next_cursor` back as `cursor` until it is null.', schema: answers.replays },
    },
  }),
  'check-access-batch': {
    body: accessChecksRequest,
    headers: cacheHeaders,
    responses: { 200: { description: 'A result for each id, in the order asked.', schema: answers.accessChecks } },
  },
  'list-temporary-access': {
    responses: { 200: { description: 'What is running now.', schema: answers.temporaryAccessList } },
  },
  'give-temporary-access': withReason({
    body: temporaryAccessRequest,
    responses: { 200: { description: 'The access that was given.', schema: answers.temporaryAccess } },
  }),
  'end-temporary-access': withReason({
    responses: { 204: { description: 'The user has no temporary access to this level.' } },
  }),
  'erase-user': { query: eraseUserQuery, responses: { 204: { description: 'Erased.' } } },
  'reveal-token': withReason({
    responses: { 200: { description: 'The token that was sent.', schema: answers.token } },
  }),
  'get-history': { query: historyQuery, responses: { 200: { description: 'One page.', schema: answers.history } } },
  'republish-events': {
    body: republishRequest,
    responses: {
      200: { description: 'Send `next_cursor` back as `cursor` until it is null.', schema: answers.republished },
    },
  },
  'get-identity': {
    responses: { 200: { description: 'The key, and the levels that can be given.', schema: answers.identity } },
  },
  'get-status': {
    responses: {
      200: { description: 'The stores, their notifications, and the purchases that wait.', schema: answers.status },
    },
  },
  'start-self-check': { responses: { 204: { description: 'Started. `self_check` in the status shows the answers.' } } },
  'adapty-webhook': {
    body: z.looseObject({}),
    responses: {
      200: { description: 'The profiles that the event names have been read again.', schema: z.looseObject({}) },
    },
  },
  'app-store-webhook': {
    body: notificationRequest,
    responses: { 200: { description: 'The notification is stored.', schema: z.object({ data: z.null() }) } },
  },
  'play-store-webhook': {
    body: z.looseObject({ message: z.looseObject({ data: z.optional(z.string()) }) }),
    query: z.object({ key: z.optional(z.string()) }),
    responses: { 204: { description: 'Botsi will be asked about the token, if the gateway knows it.' } },
  },
};
