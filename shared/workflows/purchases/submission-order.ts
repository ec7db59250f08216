// Keeps the submissions of one token by different users in order, under the setting `botsi.sharing: "transfer"`. Botsi
// gives a purchase to whoever it validates last. A retry can come long after its submission, so without this an old
// account's retry would take the purchase from the account that the customer has moved to since.
//
// For example, Ada's old account submits her token during an outage, and her new account submits it afterwards. The old
// account's retry waits while the newer submission is pending. If that gives the new account the level, the older one
// is rejected as another user's. Otherwise it goes on.

import { botsiProfileKeyOf, userKeyInId } from '../../contract/purchase-id.ts';
import type { Settings } from '../../contract/settings.ts';
import { providerOf } from '../../contract/stores.ts';
import { lacksSignature } from '../../rules/access/app-store/proof.ts';
import { isConsumable } from '../../rules/access/botsi/products.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { goodsOf } from '../../rules/purchases/to-purchase.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { standingFor } from '../access/botsi/transfers.ts';
import { findPurchase } from './list-purchases.ts';
import { purchaseIdsUnder } from './search-by-token.ts';
import type { OwnershipPorts } from './token-ownership.ts';

export type SubmissionOrder = 'go_on' | 'wait' | 'another_users';

/**
 * With `ownership: "first-user"` the order does not matter, because the token is its first user's whatever Botsi does.
 */
function isOrderNeeded(record: PurchaseRecord, settings: Settings): boolean {
  const { store } = record;
  const transfers = providerOf(store) === 'botsi' && settings.botsi.sharing === 'transfer';
  return transfers && settings.ownership[store] === 'provider' && !isConsumable(settings, goodsOf(record).product_id);
}

/** The keys of a purchase's user and Botsi profile, as far as the request names them or a link supplies them. */
async function buyerKeysIn({ snapshots }: OwnershipPorts, { id, customerUserId, profileId }: PurchaseRecord) {
  const { linkedUserKey, botsiProfileId = profileId } = await snapshots.get(userKeyInId(id));
  return {
    user: customerUserId ? userKeyInId(id) : linkedUserKey,
    profile: botsiProfileId && botsiProfileKeyOf(botsiProfileId),
  };
}

/**
 * Whether two purchases are known to have different buyers. One that names only a profile may be by the same person as
 * one that names only a user. Rejecting the older of those as another user's would lock out a customer who has paid.
 */
async function haveDifferentBuyers(ports: OwnershipPorts, ...records: [PurchaseRecord, PurchaseRecord]) {
  const [one, other] = await Promise.all([buyerKeysIn(ports, records[0]), buyerKeysIn(ports, records[1])]);
  if (one.user && other.user) return one.user !== other.user;
  return Boolean(one.profile && other.profile) && one.profile !== other.profile;
}

/** The purchases with this token that other users have submitted since `record` was. */
async function newerSubmissions(
  ports: OwnershipPorts,
  record: PurchaseRecord,
  tokenKey: string,
): Promise<PurchaseRecord[]> {
  const userKey = userKeyInId(record.id);
  const ids = await purchaseIdsUnder(ports, tokenKey);

  const found = ids
    .filter((id) => userKeyInId(id) !== userKey)
    .map(async (id) => {
      const other = await findPurchase(ports, id);
      if (!other || (other.submittedAt ?? 0) <= (record.submittedAt ?? record.openedAt)) return [];
      // Under `requireSigned` an unsigned submission takes nothing from anyone, so it must not hold anyone up either.
      if (lacksSignature(ports.settings, other.store, other.signed !== undefined)) return [];
      return (await haveDifferentBuyers(ports, record, other)) ? [other] : [];
    });
  return (await Promise.all(found)).flat();
}

/** Whether an attempt for this record may call Botsi now. */
export async function checkSubmissionOrder(ports: OwnershipPorts, record: PurchaseRecord): Promise<SubmissionOrder> {
  // The first key is that of Google's token or Apple's original transaction, which all renewals share.
  const [tokenKey] = tokenKeysOf(record);
  if (!tokenKey || !isOrderNeeded(record, ports.settings)) return 'go_on';

  const newer = await newerSubmissions(ports, record, tokenKey);
  const validated = newer.filter(({ status }) => status === 'validated');
  const standings = await Promise.all(validated.map(({ id }) => standingFor(ports, userKeyInId(id), tokenKey)));

  if (standings.includes('gives_access')) return 'another_users';
  const isStillOpen = standings.includes('disputed') || newer.some(({ status }) => status === 'pending');
  return isStillOpen ? 'wait' : 'go_on';
}
