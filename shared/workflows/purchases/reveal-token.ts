import type { Actor } from '../../contract/identity.ts';
import type { PurchaseToken } from '../../contract/purchase.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { type HistoryPorts, recordPurchaseAction } from '../history/record.ts';

/**
 * Returns a purchase's full token to an operator. Everywhere else the API shows only its last few characters, so each
 * reveal is logged and added to the user's history. For an App Store purchase it also returns the original
 * transaction's id. Returns undefined for a purchase that release 0.1.0 validated, because that release did not keep
 * the submitted request, which holds the token.
 */
export async function revealToken(
  ports: HistoryPorts,
  record: PurchaseRecord,
  by: Actor,
): Promise<PurchaseToken | undefined> {
  const [token, original_transaction_id] = record.request?.tokens ?? [];
  if (token === undefined) return undefined;
  ports.log.info('Token revealed', { purchase_id: record.id, key_name: by.name });
  await recordPurchaseAction(ports, record, 'revealed', { by, at: ports.now() });
  return { token, original_transaction_id };
}
