// A request or a notification can name an Adapty user by your backend's user id, or only by Adapty's profile id.
// Snapshots are stored by user key, so the workflows that handle Adapty's notifications, and that erase a deleted
// profile, translate either id to that key here.

import type { AdaptyUser } from '../../../contract/adapty-user.ts';
import { userKeyOf } from '../../../contract/purchase-id.ts';
import type { Uses } from '../../../ports/ports.ts';

/**
 * The key of the named user. A user id is simply hashed. A profile id is looked up in an index of the snapshots, and
 * gives undefined if the gateway has never seen that profile together with its user.
 */
export async function findUserKey(
  { snapshots }: Uses<'snapshots'>,
  { customerUserId, profileId }: AdaptyUser,
): Promise<string | undefined> {
  if (customerUserId) return userKeyOf(customerUserId);
  return profileId && snapshots.userKeyOfAdaptyProfile(profileId);
}
