// A purchase can be sent with different bodies: complete at the checkout, say, and with less detail at app start.
// A record keeps the latest, and the first that the provider has not refused, so that a poor body cannot lose a good one.

import type { SignedTransaction } from '../../contract/app-store.ts';
import { type ProviderRequest, productIdIn } from '../../contract/submission.ts';
import type { KeptRequest, PurchaseRecord } from './purchase-record.ts';

const keptBy = ({ spareRequest, request }: PurchaseRecord): KeptRequest[] =>
  [spareRequest, request].filter((kept) => kept !== null);

export const hasUnrefusedRequest = (record: PurchaseRecord): boolean =>
  keptBy(record).some(({ wasRefused }) => !wasRefused);

/** Makes `request` the next to be tried. */
export function keepRequest(record: PurchaseRecord, request: ProviderRequest, now: number): PurchaseRecord {
  const oldestFirst = keptBy(record).sort((a, b) => (a.firstSubmittedAt ?? 0) - (b.firstSubmittedAt ?? 0));
  const known = oldestFirst.find(({ body }) => body === request.body);
  const spareRequest = oldestFirst.find((kept) => kept !== known && (known || !kept.wasRefused)) ?? null;
  if (known) return { ...record, request: known, spareRequest };
  return { ...record, request: { ...request, firstSubmittedAt: now }, spareRequest, firstRefusedAt: null };
}

/** The other body, if there is one, gets the next attempt. A refused one is kept, since a store can lag behind its checkout. */
export function recordRefusal(record: PurchaseRecord, { body }: ProviderRequest): PurchaseRecord {
  const refused = keptBy(record).find((kept) => kept.body === body);
  if (!refused) return record;
  const other = keptBy(record).find((kept) => kept !== refused);
  const marked = { ...refused, wasRefused: true };
  return other ? { ...record, request: other, spareRequest: marked } : { ...record, request: marked };
}

/** For a fresh start, after which the provider may well judge differently. */
export function forgetRefusals(record: PurchaseRecord): PurchaseRecord {
  const fresh = (kept: KeptRequest | null) => kept && { ...kept, wasRefused: undefined };
  return { ...record, request: fresh(record.request), spareRequest: fresh(record.spareRequest), firstRefusedAt: null };
}

/** An Apple transaction is for one product, which `request` is taken to name. A Google token can change its product. */
export function fixProduct(record: PurchaseRecord, request: ProviderRequest | null): PurchaseRecord {
  const fixedProductId = record.store === 'app_store' && request ? productIdIn(request) : undefined;
  return fixedProductId ? { ...record, fixedProductId } : record;
}

/** The first validated request decides. */
export const fixProductOnce = (record: PurchaseRecord, validated: ProviderRequest | null): PurchaseRecord =>
  record.fixedProductId ? record : fixProduct(record, validated);

/** Once Apple has signed for a transaction, no body that is sent for it can name another original. */
export function keepSigned(record: PurchaseRecord, sent: SignedTransaction | undefined): PurchaseRecord {
  const isNewer = sent && sent.transaction.signedAt > (record.signed?.transaction.signedAt ?? 0);
  const signed = isNewer ? sent : record.signed;
  if (!signed) return record;
  const corrected = (kept: KeptRequest | null) =>
    kept && { ...kept, tokens: [signed.transaction.id, signed.originalId] };
  return { ...record, signed, request: corrected(record.request), spareRequest: corrected(record.spareRequest) };
}
