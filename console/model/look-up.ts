// Decides what Enter opens in the search box: a purchase by its id or token, or a customer whom the gateway knows.
//
// Asking about a user puts their id in a URL, and a store's token must stay out of URLs and so out of logs. The text is
// therefore tried as a token first, in a request's body. It is tried as a user id only if it has no token's shape,
// since a token that is mistyped, or that never reached the gateway, finds no purchase either.

import type { PurchaseGatewayClient } from '../../client/client.ts';

export const PURCHASE_ID = /^pur_[\da-f]{40}$/i;

/** Paddle's and Stripe's tokens have a prefix, Apple's are long numbers, and Google's are longer than a user id. */
const TOKEN_SHAPE = /(^|[^a-z])(txn|sub|pi|cs|seti)_|^\d{13,}$|[\w.-]{65,}/i;

export interface Found {
  readonly view: 'purchase' | 'customer';
  readonly id: string;
}

/** It makes no access check, because that would call the provider and store a user for every typing mistake. */
async function isKnownUser(client: PurchaseGatewayClient, id: string): Promise<boolean> {
  const pages = await Promise.all([
    client.listPurchases({ customer_user_id: id, limit: 1 }),
    client.getHistory(id, { limit: 1 }),
  ]);
  return pages.some(({ data }) => data.length > 0);
}

/** The one thing that the text names. Undefined if it names nothing, or a token that several users have sent. */
export async function lookUp(client: PurchaseGatewayClient, text: string): Promise<Found | undefined> {
  if (PURCHASE_ID.test(text)) return { view: 'purchase', id: text };
  const [purchase, ...others] = await client.searchPurchases(text);
  if (purchase) return others.length === 0 ? { view: 'purchase', id: purchase.id } : undefined;
  return !TOKEN_SHAPE.test(text) && (await isKnownUser(client, text)) ? { view: 'customer', id: text } : undefined;
}
