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

/** What v2 answers for a user whom v1 has not found. */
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

function callAsNamed(api: ProviderApi, call: ProfileCall): Promise<Reply> {
  const { operation, forwarded, platform, body, deadline } = call;
  const { method, namesUserIn }: Operation = operations[operation];
  const user = namesUserIn === 'path' ? call.userInHeaders : call.user;
  const headers = { ...adaptyUserHeaders(user ?? {}), ...(platform && { 'adapty-platform': platform }) };
  const send = method === 'GET' ? api.read : api.call;
  return send(operation, { forwarded, headers, deadline, body: body && JSON.stringify(body) });
}

/** Makes the call for a user whose id no header can carry, naming their profile instead. */
async function callByProfileId(api: ProviderApi, call: ProfileCall, customerUserId: string): Promise<Reply> {
  const { operation, user, lastProfileId, deadline } = call;
  const callFor = (profileId: string, as = operation) =>
    callAsNamed(api, { ...call, operation: as, user: { profileId } });
  if (operation === 'create-profile') {
    const created = await findOrCreateProfile(api, customerUserId, deadline);
    return created.outcome === 'found' ? callFor(created.profileId, 'update-profile') : created;
  }
  if (user.profileId) return callFor(user.profileId);

  // If that profile has been deleted, the call did nothing, and the user may have a new one.
  const reply = lastProfileId ? await callFor(lastProfileId) : undefined;
  if (reply && !(reply.outcome === 'answer' && isUnknownProfile(reply))) return reply;
  const found = await findProfile(api, customerUserId, deadline);
  if (found.outcome === 'found') return callFor(found.profileId);
  return found.outcome === 'no_profile' ? NO_SUCH_PROFILE : found;
}

function isGoneAfter({ operation }: ProfileCall, answer: Answer): boolean {
  // Unlike v2, v1 does not document the status of a deletion.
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
      // No proxied route answers with a v2 profile, and a v1 profile would be misread as one without levels.
      profile: isProxied ? undefined : readAdaptyProfile(success),
      owner: owner && { profileId: owner.profile_id, customerUserId: owner.customer_user_id },
      isGone: isGoneAfter(call, reply),
      revokedLevelId: operation === 'revoke-access' ? revokeSchema.safeParse(body).data?.access_level_id : undefined,
    };
  }
  return { send };
}
