// Decides which request bodies a purchase's record keeps, and which of them the next attempt sends. One purchase can be
// submitted with different bodies, and a poor body must not displace a good one. So a record keeps two: the latest, and
// the earliest that the provider has not refused.
//
// For example, the checkout submits a complete body A during an outage, and at its next start the app submits a body B
// with less detail. B becomes the record's `request`, and A its `spareRequest`. If the provider refuses B, the two
// change places and A is tried. The purchase is rejected only if both are refused.

import type { SignedTransaction } from '../../contract/app-store.ts';
import { type ProviderRequest, productIdIn } from '../../contract/submission.ts';
import type { KeptRequest, PurchaseRecord } from './purchase-record.ts';

const keptBy = ({ spareRequest, request }: PurchaseRecord): KeptRequest[] =>
  [spareRequest, request].filter((kept) => kept !== null);

/** Whether the record holds a body that the provider has not refused. */
export const hasUnrefusedRequest = (record: PurchaseRecord): boolean =>
  keptBy(record).some(({ wasRefused }) => !wasRefused);

/**
 * Makes a submitted request the next to be tried, and chooses the spare. A body that the record already holds keeps its
 * history, so that repeating a refused body cannot put off the rejection. A new body clears `firstRefusedAt`, which
 * restarts the time for which a refused purchase is retried.
 */
export function keepRequest(record: PurchaseRecord, request: ProviderRequest, now: number): PurchaseRecord {
  const oldestFirst = keptBy(record).sort((a, b) => (a.firstSubmittedAt ?? 0) - (b.firstSubmittedAt ?? 0));
  const known = oldestFirst.find(({ body }) => body === request.body);
  const spareRequest = oldestFirst.find((kept) => kept !== known && (known || !kept.wasRefused)) ?? null;
  if (known) return { ...record, request: known, spareRequest };
  return { ...record, request: { ...request, firstSubmittedAt: now }, spareRequest, firstRefusedAt: null };
}

/**
 * Flags a body as refused, and gives the next attempt to the other body if there is one. The refused body is kept,
 * because a store can lag behind its checkout, and the provider may accept it later.
 */
export function recordRefusal(record: PurchaseRecord, { body }: ProviderRequest): PurchaseRecord {
  const refused = keptBy(record).find((kept) => kept.body === body);
  if (!refused) return record;
  const other = keptBy(record).find((kept) => kept !== refused);
  const flagged = { ...refused, wasRefused: true };
  return other ? { ...record, request: other, spareRequest: flagged } : { ...record, request: flagged };
}

/**
 * Clears all refusals when a record is reopened, since the provider may well judge the same bodies differently by then.
 */
export function forgetRefusals(record: PurchaseRecord): PurchaseRecord {
  const fresh = (kept: KeptRequest | null) => kept && { ...kept, wasRefused: undefined };
  return { ...record, request: fresh(record.request), spareRequest: fresh(record.spareRequest), firstRefusedAt: null };
}

/**
 * Pins an App Store purchase to the product that `request` names, by setting `fixedProductId`. An Apple transaction is
 * for one product, so a later submission must not be able to name another. Google Play purchases are not pinned,
 * because a Google token can change its product.
 */
export function pinProduct(record: PurchaseRecord, request: ProviderRequest | null): PurchaseRecord {
  const fixedProductId = record.store === 'app_store' && request ? productIdIn(request) : undefined;
  return fixedProductId ? { ...record, fixedProductId } : record;
}

/** Pins the product to that of the first request that was validated. A product that is already pinned stays. */
export const pinProductOnce = (record: PurchaseRecord, validated: ProviderRequest | null): PurchaseRecord =>
  record.fixedProductId ? record : pinProduct(record, validated);

/**
 * Keeps the most recently signed copy of Apple's signed transaction, and makes the `tokens` of both kept requests the
 * ids that Apple signed: the transaction and its original transaction. Otherwise a later submission could name a
 * different original transaction, such as that of someone else's subscription.
 */
export function keepSigned(record: PurchaseRecord, submitted: SignedTransaction | undefined): PurchaseRecord {
  const isNewer = submitted && submitted.transaction.signedAt > (record.signed?.transaction.signedAt ?? 0);
  const signed = isNewer ? submitted : record.signed;
  if (!signed) return record;
  const corrected = (kept: KeptRequest | null) =>
    kept && { ...kept, tokens: [signed.transaction.id, signed.originalId] };
  return { ...record, signed, request: corrected(record.request), spareRequest: corrected(record.spareRequest) };
}
