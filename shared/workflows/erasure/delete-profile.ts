// Deletes a user's profile at Adapty, and erases what the gateway holds from Adapty about them. Their App Store and
// Google Play purchases and their temporary access stay. The routes that delete a profile call `deleteProfile`, at the
// end of this file. The steps are:
//
// 1. Find out whose profile it is.
// 2. Take the lease on each of the user's Adapty purchases. Adapty recreates a missing profile when it validates a
//    purchase, so an attempt that ran during the deletion would undo it.
// 3. Have Adapty delete the profile. Unless Adapty confirms that, give the leases back and erase nothing.
// 4. Erase the purchases, then the history, and last Adapty's part of the snapshot.
//
// After a crash the caller repeats the request. The profile may be gone from Adapty by then, so the user is found
// through the profile id in their snapshot, which is why the snapshot is erased last.

import { type AdaptyUser, normalizeProfileId } from '../../contract/adapty-user.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import type { Uses } from '../../ports/ports.ts';
import type { ProfileCall } from '../../ports/providers.ts';
import { isAboutAdapty } from '../../rules/history/about-adapty.ts';
import { isSuccess, type Reply, unrecognizedResponse } from '../../rules/provider-reply.ts';
import { findUserKey } from '../access/adapty/find-user.ts';
import { needsReview, reviewProvisional } from '../access/provisional-access.ts';
import { writeThenEnqueue } from '../access/request-sync.ts';
import { type RelayPorts, relayProfileCall } from '../relay/relay-profile-call.ts';
import { eraseHistory } from './erase-history.ts';
import { prepareErasure } from './erase-purchases.ts';

export type ProfileDeletion =
  /** The profile is gone, and so is what the gateway held about it. `reply` is Adapty's, for the caller. */
  | { readonly outcome: 'deleted'; readonly reply: Reply }
  /** Adapty failed, or did not confirm the deletion. The gateway has erased nothing. */
  | { readonly outcome: 'not_deleted'; readonly reply: Reply }
  /**
   * An attempt for one of the user's purchases did not end in time. Nothing was deleted, so the caller can try again.
   */
  | { readonly outcome: 'purchase_in_flight' };

/**
 * What to erase for a profile that Adapty no longer has. Returns undefined, for nothing, unless the user's snapshot
 * still names that very profile. The user may have a new profile by now, so only the purchases that were submitted by
 * the time the old one was last seen (`submittedBy`) are erased.
 */
async function scopeOfDeletedProfile(
  ports: RelayPorts,
  user: AdaptyUser,
  profileId: string,
): Promise<{ userKey: string; submittedBy: number } | undefined> {
  const userKey = await findUserKey(ports, user);
  const adapty = userKey ? (await ports.snapshots.get(userKey)).adapty : undefined;
  const isSameProfile =
    adapty?.profileId !== undefined && normalizeProfileId(adapty.profileId) === normalizeProfileId(profileId);
  return userKey && isSameProfile ? { userKey, submittedBy: adapty?.profileSeenAt ?? 0 } : undefined;
}

/** Erases the user's Adapty history and levels, and has them synced so that subscribers learn of the loss. */
async function eraseAccess(
  ports: RelayPorts & Uses<'records' | 'appleData'>,
  user: { userKey: string },
): Promise<void> {
  await eraseHistory(ports, user.userKey, isAboutAdapty);
  const left = await writeThenEnqueue(ports, user, ports.snapshots.erase(user.userKey, ['adapty']));
  // A review ends any provisional access that rested on the purchases that have just been erased.
  if (needsReview(left)) await reviewProvisional(ports, user);
}

/** Deletes a profile at Adapty and, once Adapty confirms it, erases the user's Adapty purchases and levels here. */
export async function deleteProfile(
  ports: RelayPorts & Uses<'records' | 'appleData' | 'ownerships'>,
  call: ProfileCall,
): Promise<ProfileDeletion> {
  const { user } = call;
  // Whose data to erase. It stays undefined if the profile has no known user, and then only Adapty deletes anything.
  let scope: { userKey: string; submittedBy?: number | undefined } | undefined;
  // Adapty cannot say whose a profile was once it is deleted, so it is read first. The read also stores the profile id
  // in the user's snapshot, where a repeated request can find it.
  if (user.profileId) {
    const { reply, profile, isGone } = await relayProfileCall(ports, { ...call, operation: 'get-profile' });
    // Adapty neither showed the profile nor said that it is gone. `unrecognizedResponse` turns such a response into a
    // call failure, so that the caller cannot take it for the answer to their deletion.
    if (!profile && !isGone)
      return { outcome: 'not_deleted', reply: reply.outcome === 'failure' ? reply : unrecognizedResponse(reply) };
    if (!profile) scope = await scopeOfDeletedProfile(ports, user, user.profileId);
    else if (profile.customerUserId) scope = { userKey: userKeyOf(profile.customerUserId) };
  } else if (user.customerUserId) scope = { userKey: userKeyOf(user.customerUserId) };

  const erasure =
    scope &&
    (await prepareErasure(
      ports,
      { userKeys: [scope.userKey], providers: ['adapty'], submittedBy: scope.submittedBy },
      call.deadline,
    ));
  if (erasure === 'purchase_in_flight') return { outcome: erasure };

  const { reply, isGone } = await relayProfileCall(ports, call);
  if (!isGone) {
    await erasure?.cancel();
    // A 2xx that is not Adapty's confirmation may come from a proxy. It is passed on as a call failure, or the caller
    // would believe that the profile was deleted.
    const isUnexpectedSuccess = reply.outcome === 'answer' && isSuccess(reply);
    return { outcome: 'not_deleted', reply: isUnexpectedSuccess ? unrecognizedResponse(reply) : reply };
  }
  await erasure?.commit(call.by?.name);
  if (scope) await eraseAccess(ports, scope);
  ports.log.info('Profile deleted', { user_key: scope?.userKey, key_name: call.by?.name });
  return { outcome: 'deleted', reply };
}
