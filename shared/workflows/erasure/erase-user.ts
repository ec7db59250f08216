// Erases everything that the gateway holds about a user, for `DELETE /v1/users/{id}`. No provider is called. Purchases
// that named only a Botsi profile are stored under that profile's key, so each step covers those keys as well:
//
// 1. Take the lease on each purchase, so that no attempt can write the user's data back during the erasure.
// 2. Erase the purchases and their ownership of tokens.
// 3. Erase the history, and remove the user from the tokens that the stores' notifications are matched to.
// 4. Erase the snapshots, and have the user synced, which publishes a last event with no levels if they had access.
// 5. Erase any request to create their Botsi profile that the gateway has kept.
//
// Every step is safe to repeat, so after a crash the caller only has to send the request again.

import { userKeyOf } from '../../contract/purchase-id.ts';
import { PROVIDERS } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { SOURCE_NAMES } from '../../rules/access/sources.ts';
import { isUndecided, type PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { profileKeysOf } from '../access/botsi/link-profile.ts';
import { writeThenEnqueue } from '../access/request-sync.ts';
import { eraseHistory } from './erase-history.ts';
import { prepareErasure } from './erase-purchases.ts';

/**
 * Nothing is erased unless the outcome is `erased`. `purchase_in_flight` means that an attempt did not end in time, so
 * the caller should try again. `undecided` gives the purchase that stands in the way.
 */
export type UserErasure =
  | { readonly outcome: 'erased' | 'purchase_in_flight' }
  | { readonly outcome: 'undecided'; readonly record: PurchaseRecord };

/**
 * Erases a user. Unless `force` is set, it refuses if they have an undecided purchase, because the customer may have
 * paid and got nothing yet. `by` is the name of the operator's key, for the log.
 */
export async function eraseUser(
  ports: Uses<'snapshots' | 'tokenUsers' | 'records' | 'ownerships' | 'profileRequests' | 'accessQueue' | 'history'>,
  customerUserId: string,
  { force, by, deadline }: { force: boolean; by: string; deadline: number },
): Promise<UserErasure> {
  const { snapshots } = ports;
  const userKey = userKeyOf(customerUserId);
  const profileKeys = await profileKeysOf(ports, userKey);

  const erasure = await prepareErasure(ports, { userKeys: [userKey, ...profileKeys], providers: PROVIDERS }, deadline);
  if (erasure === 'purchase_in_flight') return { outcome: erasure };
  const undecided = erasure.records.find(isUndecided);
  if (undecided && !force) {
    await erasure.cancel();
    return { outcome: 'undecided', record: undecided };
  }

  await erasure.commit(by);
  await Promise.all([userKey, ...profileKeys].map((key) => eraseHistory(ports, key)));
  await Promise.all([userKey, ...profileKeys].map((key) => ports.tokenUsers.eraseTokenUser(key)));
  await Promise.all(profileKeys.map((key) => snapshots.erase(key, SOURCE_NAMES)));
  // The user's own snapshot goes last, because a repeated request finds their Botsi profile through it.
  await writeThenEnqueue(ports, { userKey }, snapshots.erase(userKey, SOURCE_NAMES));
  // A request that is kept from now on finds the erasure in the snapshot, and removes itself.
  await ports.profileRequests.erase(userKey);
  ports.log.info('User erased', { user_key: userKey, key_name: by });
  return { outcome: 'erased' };
}
