// Keeps a purchase's `refunded_at` in step with what Apple or Google has said. The stores' word is stored by token,
// apart from any purchase, because a refund can arrive before its purchase, after it, or during its validation. Each
// side therefore writes first, and then reads the other:
//
// - A notification stores the refund, and then calls `syncRefundsOfToken`.
// - A validation stores the purchase, and its follow-up then calls `syncRefund`.

import { isDeepStrictEqual } from 'node:util';
import { tokenKeyInId } from '../../contract/purchase-id.ts';
import { allFinished } from '../../lib/all-finished.ts';
import type { Uses } from '../../ports/ports.ts';
import { isUndecided, type PurchaseRecord, RECORD_KINDS } from '../../rules/purchases/purchase-record.ts';
import { type Refund, refundSignedIn, withRefund } from '../../rules/purchases/refund.ts';
import { appleDataAbout } from '../access/app-store/submitted-transaction.ts';
import { buyerOf } from '../access/botsi/link-profile.ts';
import { reviewProvisional } from '../access/provisional-access.ts';
import type { SnapshotPorts } from '../access/request-sync.ts';
import { findPurchase } from './list-purchases.ts';
import { enqueuePurchase } from './queue-purchase.ts';
import { keepFindableByToken, purchaseIdsUnder } from './search-by-token.ts';
import { updateRecord } from './update-record.ts';

export type RefundPorts = SnapshotPorts & Uses<'records' | 'ownerships' | 'appleData' | 'googleVoids' | 'queue'>;

/** What the store has last said about the purchase's refund. Undefined if it has said nothing. */
export async function readRefund(
  ports: Uses<'appleData' | 'googleVoids'>,
  record: PurchaseRecord,
): Promise<Refund | undefined> {
  if (record.store === 'play_store') {
    const voided = await ports.googleVoids.get(tokenKeyInId(record.id));
    return voided?.isRefund ? { refundedAt: voided.voidedAt, asOf: voided.voidedAt } : undefined;
  }
  const { id, data } = (await appleDataAbout(ports, record)) ?? {};
  const transaction = data?.transactions.find((each) => each.id === id);
  return transaction && refundSignedIn(transaction);
}

/**
 * Applies a refund to one record, and ends any provisional access that rests on it. The retry worker publishes its
 * event.
 */
async function storeRefund(ports: RefundPorts, record: PurchaseRecord, refund: Refund): Promise<void> {
  const { after } = await updateRecord(ports, record, (current, context) => withRefund(current, refund, context));
  // The steps below are taken even if nothing changed, because an earlier try may have crashed before them.
  if (!after) return;
  // The write has put off the record's expiry, and a reversal must be able to find it for as long.
  await keepFindableByToken(ports, after);
  if (after.provisional && isUndecided(after))
    await reviewProvisional(ports, await buyerOf(ports, after.id, after.customerUserId));
  if (after.refundOutbox?.length) await enqueuePurchase(ports, after);
}

/** Brings both records of a purchase up to date with its store's word about a refund. It is safe to repeat. */
export async function syncRefund(ports: RefundPorts, record: PurchaseRecord): Promise<void> {
  const refund = await readRefund(ports, record);
  const hasNeverBeenRefunded = refund?.refundedAt === null && !record.refund;
  if (!refund || hasNeverBeenRefunded) return;

  for (const kind of RECORD_KINDS) {
    const found = await ports.records.get({ id: record.id, kind });
    if (found) await storeRefund(ports, found, refund);
  }
  // The store may have reversed the refund during those writes, and found nothing to undo yet.
  if (!isDeepStrictEqual(await readRefund(ports, record), refund)) await syncRefund(ports, { ...record, refund });
}

/** Does that for every user's purchase of one token. For Apple, the token is the transaction and not its original. */
export async function syncRefundsOfToken(ports: RefundPorts, tokenKey: string): Promise<void> {
  const ids = (await purchaseIdsUnder(ports, tokenKey)).filter((id) => tokenKeyInId(id) === tokenKey);
  await allFinished(
    ...ids.map(async (id) => {
      const record = await findPurchase(ports, id);
      if (record) await syncRefund(ports, record);
    }),
  );
}
