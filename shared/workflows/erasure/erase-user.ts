import { userKeyOf } from '../../contract/purchase-id.ts';
import { PROVIDERS } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { SOURCE_NAMES } from '../../rules/access/sources.ts';
import { isUndecided, type PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { profileKeysOf } from '../access/botsi/link-profile.ts';
import { enqueueIfDirty } from '../access/request-sync.ts';
import { eraseHistory } from './erase-history.ts';
import { prepareErasure } from './erase-purchases.ts';

export type UserErasure =
  | { readonly outcome: 'erased' | 'purchase_in_flight' }
  | { readonly outcome: 'undecided'; readonly record: PurchaseRecord };

/**
 * Erases all that the gateway holds about a user, and calls no provider. Unless `force` is set, it will not erase a
 * purchase that the provider has yet to judge, since the customer may have paid for it. It is safe to repeat.
 */
export async function eraseUser(
  ports: Uses<'snapshots' | 'tokenUsers' | 'records' | 'ownerships' | 'accessQueue' | 'history'>,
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
  // The user's own snapshot goes last, because a second try would find their profile through it.
  await Promise.all([userKey, ...profileKeys].map((key) => ports.tokenUsers.eraseTokenUser(key)));
  await Promise.all(profileKeys.map((key) => snapshots.erase(key, SOURCE_NAMES)));
  await enqueueIfDirty(ports, { userKey }, snapshots.erase(userKey, SOURCE_NAMES));
  ports.log.info('User erased', { user_key: userKey, key_name: by });
  return { outcome: 'erased' };
}
