// Finds what Apple has signed about a purchase that is still waiting for Botsi. The buyer's snapshot may not have that
// purchase yet, so Apple's data is read from its own item. Access checks and provisional access use this, so that a
// refund takes effect even while Botsi is down.

import type { AppleData } from '../../../contract/app-store.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import type { ProviderRequest } from '../../../contract/submission.ts';
import type { Uses } from '../../../ports/ports.ts';
import { mergeAppleData } from '../../../rules/access/app-store/data.ts';
import type { SubmittedTransaction } from '../../../rules/access/app-store/transactions.ts';
import type { PurchaseRecord } from '../../../rules/purchases/purchase-record.ts';
import { readAppleData } from './keep-data.ts';

/**
 * Corrects the original transaction in an unsigned App Store request, whose `tokens` are its transaction id and its
 * original transaction id. Such a request can name any original, including someone else's. So if Apple has signed which
 * one the transaction belongs to, that one is used instead.
 */
export async function withTrueOriginal(
  ports: Uses<'appleData'>,
  { store, signed }: PurchaseRecord,
  request: ProviderRequest,
): Promise<ProviderRequest> {
  if (store !== 'app_store' || !ports.settings.appStore || signed) return request;

  const [id = ''] = request.tokens;
  const originalId = await ports.appleData.getOriginalOf(tokenKeyOf(store, id));
  return originalId ? { ...request, tokens: [id, originalId] } : request;
}

/**
 * The id of a record's transaction, and all that Apple has signed under its original. Undefined for any other store.
 */
export async function appleDataAbout(
  ports: Uses<'appleData'>,
  record: PurchaseRecord,
): Promise<{ id: string; data: AppleData } | undefined> {
  const { store, request, signed } = record;
  if (store !== 'app_store' || !request || !(signed || ports.settings.appStore)) return undefined;

  const [id = '', originalId = id] = (await withTrueOriginal(ports, record, request)).tokens;
  // A revocation may be in the transaction as it was submitted, or in a notification that Apple has sent since.
  const stored = await readAppleData(ports, tokenKeyOf(store, originalId));
  return { id, data: mergeAppleData(stored, { transactions: signed ? [signed.transaction] : [] }) };
}

/**
 * Applies `rule` to the record's transaction and Apple's data. False if Apple has signed nothing about the purchase.
 */
export async function appleSays(
  ports: Uses<'appleData'>,
  record: PurchaseRecord,
  rule: (submitted: SubmittedTransaction, data: AppleData, now: number, settings: Settings) => boolean,
): Promise<boolean> {
  const about = await appleDataAbout(ports, record);
  return (
    about !== undefined &&
    rule({ id: about.id, firstSubmittedAt: record.createdAt }, about.data, ports.now(), ports.settings)
  );
}
