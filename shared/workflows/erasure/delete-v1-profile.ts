import type { ProfileCall } from '../../ports/providers.ts';
import { foreignAnswer } from '../../rules/provider-reply.ts';
import { findUserKey } from '../access/adapty/find-user.ts';
import { readByProfileId } from '../relay/relay-profile-call.ts';
import { deleteProfile, type ProfileDeletion } from './delete-profile.ts';

/** A UUID in a v1 path may be a profile id or a user id. This finds out which, so that the right user is erased. */
export async function deleteV1Profile(
  ports: Parameters<typeof deleteProfile>[0],
  call: ProfileCall,
): Promise<ProfileDeletion> {
  const { customerUserId, profileId } = call.user;
  if (!profileId) return deleteProfile(ports, call);

  const { reply, profile, isGone } = await readByProfileId(ports, profileId, call.deadline);
  if (profile?.customerUserId)
    return deleteProfile(ports, { ...call, user: { customerUserId: profile.customerUserId } });
  // A 400 says that the UUID is not of the kind that Adapty gives to profiles.
  if (!profile && !isGone && reply.status !== 400)
    return { outcome: 'not_deleted', reply: reply.outcome === 'failure' ? reply : foreignAnswer(reply) };
  // An earlier try may have deleted the profile, and then only the gateway remembers its id.
  const isProfileId = profile ?? (await findUserKey(ports, { profileId }));
  return deleteProfile(ports, { ...call, user: isProfileId ? { profileId } : { customerUserId } });
}
