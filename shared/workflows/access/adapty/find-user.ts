import type { AdaptyUser } from '../../../contract/adapty-user.ts';
import { userKeyOf } from '../../../contract/purchase-id.ts';
import type { Uses } from '../../../ports/ports.ts';

/** Undefined for a profile id that has never passed through the gateway together with its user. */
export async function findUserKey(
  { snapshots }: Uses<'snapshots'>,
  { customerUserId, profileId }: AdaptyUser,
): Promise<string | undefined> {
  if (customerUserId) return userKeyOf(customerUserId);
  return profileId && snapshots.userKeyOfAdaptyProfile(profileId);
}
