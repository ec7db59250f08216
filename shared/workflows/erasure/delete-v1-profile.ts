// Deletes a profile through Adapty's older v1 API, for `functions/adapty-relay.ts`. A v1 path names the user with one
// id, which may be Adapty's profile id or your backend's user id. If it is a UUID it could be either, and `call.user`
// then has it as both.
//
// This file finds out which it is, and leaves the deletion to `deleteProfile`. With a wrong guess, Adapty would delete
// the profile while the gateway erased the wrong user's data, or nobody's.

import type { ProfileCall } from '../../ports/providers.ts';
import { unrecognizedResponse } from '../../rules/provider-reply.ts';
import { findUserKey } from '../access/adapty/find-user.ts';
import { readByProfileId } from '../relay/relay-profile-call.ts';
import { deleteProfile, type ProfileDeletion } from './delete-profile.ts';

/** Deletes the profile that a v1 path names, and erases its user's Adapty purchases and levels from the gateway. */
export async function deleteV1Profile(
  ports: Parameters<typeof deleteProfile>[0],
  call: ProfileCall,
): Promise<ProfileDeletion> {
  const { customerUserId, profileId } = call.user;
  if (!profileId) return deleteProfile(ports, call);

  // Try the id as a profile id first. If Adapty has such a profile and names its user, that is the user to erase.
  const { reply, profile, isGone } = await readByProfileId(ports, profileId, call.deadline);
  if (profile?.customerUserId)
    return deleteProfile(ports, { ...call, user: { customerUserId: profile.customerUserId } });
  // Adapty may show the profile, say that there is none (`isGone`), or answer 400 for a UUID that is not of the kind
  // that it gives to profiles. Any other response leaves the matter open, so nothing is deleted. `unrecognizedResponse`
  // turns it into a call failure, so that the caller cannot take it for the answer to their deletion.
  const isInconclusive = !profile && !isGone && reply.status !== 400;
  if (isInconclusive)
    return { outcome: 'not_deleted', reply: reply.outcome === 'failure' ? reply : unrecognizedResponse(reply) };
  // The id is a profile id if Adapty has that profile, or if a snapshot still names it, as when an earlier try deleted
  // the profile and then crashed. Otherwise it is a user id.
  const isProfileId = profile ?? (await findUserKey(ports, { profileId }));
  return deleteProfile(ports, { ...call, user: isProfileId ? { profileId } : { customerUserId } });
}
