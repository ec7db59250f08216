// Reads the body of a validate request into a `Submission`. Each store has a body of its own, and the rest of the
// gateway sees only this one form.

import * as z from 'zod/mini';
import { tryParseJson } from '../lib/json.ts';
import { paddleRequest, stripeRequest } from './adapty-requests.ts';
import { tooLarge } from './api-error.ts';
import type { SignedTransaction } from './app-store.ts';
import { appleRequest, googleRequest } from './botsi-requests.ts';
import { environmentOf } from './lenient-fields.ts';
import { parseInput } from './parse-input.ts';
import type { Warning } from './purchase.ts';
import { botsiProfileKeyOf, purchaseIdOf, userKeyOf } from './purchase-id.ts';
import { name } from './request-fields.ts';
import type { Store } from './stores.ts';

/**
 * The largest body that is stored. A record must be able to hold two bodies within DynamoDB's 400 KB for an item. The
 * 64 KB limit on requests does not ensure that, because text in a legacy code page can triple in size as UTF-8.
 * https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/Constraints.html
 */
const MOST_STORED_BYTES = 128 * 1024;

export interface ProviderRequest {
  /** The JSON text that goes to the provider. */
  readonly body: string;
  /**
   * The store's tokens in the body, which must not appear in errors, logs or events. The first is the purchase's own
   * token. An App Store purchase has its original transaction as the second.
   */
  readonly tokens: string[];
}

/** A validate request, reduced to what all four stores have in common. */
export interface Submission {
  /** The id of the purchase. */
  readonly id: string;
  readonly store: Store;
  readonly customerUserId: string | null;
  readonly profileId: string | null;
  readonly tokenHint: string;
  readonly request: ProviderRequest;
  /** The levels that the buyer is to have while the provider cannot judge the purchase. */
  readonly provisionalLevels?: string[];
  /** What Apple has signed about the purchase. The signed text itself is never kept. */
  readonly signed?: SignedTransaction;
  /** The parts of the request that could not be used. */
  readonly warnings?: Warning[];
  /** The request has the `Gateway-Import` header, which an import of existing purchases sends. */
  readonly isImported?: true;
}

/** Adds a warning that a part of the request was ignored. `problem` says what is wrong with that part. */
export function withWarning(submission: Submission, code: string, problem: string): Submission {
  return {
    ...submission,
    warnings: [...(submission.warnings ?? []), { code, message: `${problem}, so it was ignored` }],
  };
}

interface Buyer {
  readonly customerUserId?: string | undefined;
  readonly profileId?: string | undefined;
}

/** What may be shown of a token: its last four characters, or fewer if those would be more than half of it. */
export function hintOf(token: string): string {
  const characters = [...token];
  return `…${characters.slice(Math.max(characters.length - 4, Math.ceil(characters.length / 2))).join('')}`;
}

function submissionOf(
  store: Store,
  { customerUserId, profileId }: Buyer,
  tokens: [string, ...string[]],
  body: object,
): Submission {
  const text = JSON.stringify(body);
  if (Buffer.byteLength(text) > MOST_STORED_BYTES) throw tooLarge();
  const userKey = customerUserId ? userKeyOf(customerUserId) : botsiProfileKeyOf(profileId ?? '');
  return {
    id: purchaseIdOf(userKey, store, tokens[0]),
    store,
    customerUserId: customerUserId ?? null,
    profileId: profileId ?? null,
    tokenHint: hintOf(tokens[0]),
    request: { body: text, tokens },
  };
}

/**
 * The reader for each store. It turns a request body into a submission, or throws the 400 that names the faulty field.
 */
export const readSubmission: Record<Store, (json: unknown) => Submission> = {
  paddle(json) {
    const body = parseInput(paddleRequest, json);
    return submissionOf('paddle', { customerUserId: body.customer_user_id }, [body.paddle_token], body);
  },
  stripe(json) {
    const body = parseInput(stripeRequest, json);
    const { customer_user_id, stripe_token } = body.data.attributes;
    return submissionOf('stripe', { customerUserId: customer_user_id }, [stripe_token], body);
  },
  app_store(json) {
    // The token is `transactionId`. Each renewal has its own, and so is a purchase of its own. The signed
    // transaction is taken out in both its spellings, because it must be neither stored nor passed to Botsi.
    const { signedTransaction: _, signed_transaction: __, ...body } = parseInput(appleRequest, json);
    return submissionOf('app_store', body, [body.transactionId, body.originalTransactionId], body);
  },
  play_store(json) {
    const body = parseInput(googleRequest, json);
    return submissionOf('play_store', body, [body.token], body);
  },
};

const productSchema = z.object({ productId: name });

/** The product that a stored request names. Only requests for Botsi name one. */
export const productIdIn = ({ body }: ProviderRequest): string | undefined =>
  productSchema.safeParse(tryParseJson(body)).data?.productId;

const environmentSchema = z.object({ environment: name });

/** The environment that a stored request names, such as "Sandbox". Only requests for Botsi name one. */
export const environmentIn = ({ body }: ProviderRequest): string | null =>
  environmentOf(environmentSchema.safeParse(tryParseJson(body)).data?.environment);
