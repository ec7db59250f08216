// Makes calls to Adapty about one user, both for relayed routes and for the gateway's own refreshes, and reads from
// each answer what the gateway must know: the profile, whose it is, and whether it is gone.
//
// Adapty's v2 API takes the user id in a header, which is safe only for ASCII. For any other id, the user's profile id
// is found through the v1 API (see find-profile.ts), and the call names that instead.

import * as z from 'zod/mini';
import { adaptyUserHeaders, fitsHeader } from '../../contract/adapty-user.ts';
import { type Operation, operations } from '../../contract/operations.ts';
import { isUnknownProfile } from '../../contract/provider-errors.ts';
import { maybe, userId } from '../../contract/request-fields.ts';
import type { AdaptyRelay, ProfileCall, ProfileCallResult } from '../../ports/providers.ts';
import { type Answer, isSuccess, type Reply } from '../../rules/provider-reply.ts';
import type { ProviderApi } from '../provider-api.ts';
import { findOrCreateProfile, findProfile, isUnknownToV1 } from './find-profile.ts';
import { readAdaptyProfile } from './read-profile.ts';

/**
 * The answer that v2 gives for an unknown user. The caller gets it when v1 finds no profile, as if v2 had been called.
 */
const NO_SUCH_PROFILE: Answer = {
  outcome: 'answer',
  status: 404,
  body: {
    errors: [{ source: null, errors: ['Profile not found'] }],
    error_code: 'profile_does_not_exist',
    status_code: 404,
  },
};

const revokeSchema = z.object({ access_level_id: z.string() });

const ownerSchema = z.object({ data: z.object({ profile_id: z.string(), customer_user_id: maybe(userId) }) });

/** Makes the call with the user named just as `call` names them. A GET is tried twice if need be, and a write once. */
function callAsNamed(api: ProviderApi, call: ProfileCall): Promise<Reply> {
  const { operation, forwarded, platform, body, deadline } = call;
  const { method, namesUserIn }: Operation = operations[operation];
  const user = namesUserIn === 'path' ? call.userInHeaders : call.user;
  const headers = { ...adaptyUserHeaders(user ?? {}), ...(platform && { 'adapty-platform': platform }) };
  const send = method === 'GET' ? api.read : api.call;
  return send(operation, { forwarded, headers, deadline, body: body && JSON.stringify(body) });
}

/**
 * Makes the call for a user whose id is not ASCII, by naming their profile instead. To create such a user's profile, it
 * finds or creates the profile through v1, and then sends the caller's fields as an update.
 */
async function callByProfileId(api: ProviderApi, call: ProfileCall, customerUserId: string): Promise<Reply> {
  const { operation, user, lastProfileId, deadline } = call;
  const callFor = (profileId: string, as = operation) =>
    callAsNamed(api, { ...call, operation: as, user: { profileId } });
  if (operation === 'create-profile') {
    const created = await findOrCreateProfile(api, customerUserId, deadline);
    return created.outcome === 'found' ? callFor(created.profileId, 'update-profile') : created;
  }
  if (user.profileId) return callFor(user.profileId);

  // The profile id that the gateway last saw is tried first, which saves a call to v1. If that profile has been
  // deleted, the call did nothing and is safe to repeat for the new profile that the user may have.
  const reply = lastProfileId ? await callFor(lastProfileId) : undefined;
  if (reply && !(reply.outcome === 'answer' && isUnknownProfile(reply))) return reply;
  const found = await findProfile(api, customerUserId, deadline);
  if (found.outcome === 'found') return callFor(found.profileId);
  return found.outcome === 'no_profile' ? NO_SUCH_PROFILE : found;
}

/** True if the answer shows that the profile does not exist, or has just been deleted. */
function isGoneAfter({ operation }: ProfileCall, answer: Answer): boolean {
  // v2 documents a 204 for a deletion. v1 documents no status, so any success counts.
  if (operation === 'delete-v1-profile') return isSuccess(answer) || isUnknownToV1(answer);
  return isUnknownProfile(answer) || (operation === 'delete-profile' && answer.status === 204);
}

export function createAdaptyRelay(api: ProviderApi): AdaptyRelay {
  async function send(call: ProfileCall): Promise<ProfileCallResult> {
    const { operation, user, body } = call;
    const { namesUserIn, isProxied }: Operation = operations[operation];
    const reply =
      namesUserIn === 'headers' && user.customerUserId && !fitsHeader(user.customerUserId)
        ? await callByProfileId(api, call, user.customerUserId)
        : await callAsNamed(api, call);
    if (reply.outcome === 'failure') return { reply, profile: undefined, isGone: false };

    const success = isSuccess(reply) ? reply.body : undefined;
    const owner = ownerSchema.safeParse(success).data?.data;
    return {
      reply,
      // Proxied operations (the less used routes, which include all of v1) never answer with a v2 profile. Their
      // answers are not read, because a v1 profile would be misread as a v2 profile without levels.
      profile: isProxied ? undefined : readAdaptyProfile(success),
      owner: owner && { profileId: owner.profile_id, customerUserId: owner.customer_user_id },
      isGone: isGoneAfter(call, reply),
      revokedLevelId: operation === 'revoke-access' ? revokeSchema.safeParse(body).data?.access_level_id : undefined,
    };
  }
  return { send };
}
