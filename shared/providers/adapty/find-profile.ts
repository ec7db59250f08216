// Finds the Adapty profile id of a user whose own id is not ASCII. Adapty's v2 API takes a user id in a header, and
// does not say how it reads anything but ASCII there. Its older v1 API takes the id in the path or the body, and gives
// a profile id that v2 accepts in its place.
// https://adapty.io/docs/server-side-api-specs-legacy

import * as z from 'zod/mini';
import { isUnknownProfile } from '../../contract/provider-errors.ts';
import { BASE64_FLAG, toBase64Url } from '../../contract/v1-user-id.ts';
import { type Answer, type CallFailure, isSuccess, type Reply } from '../../rules/provider-reply.ts';
import type { ProviderApi } from '../provider-api.ts';

const answerSchema = z.object({
  data: z.object({ profile_id: z.string().check(z.regex(/^[\w-]{1,64}$/)), customer_user_id: z.string() }),
});

type Found = { readonly outcome: 'found'; readonly profileId: string };

/**
 * Reads the profile id in a v1 answer. An answer that does not name the same user counts as a call failure, because its
 * profile may be someone else's.
 */
function profileIn(reply: Reply, customerUserId: string): Found | CallFailure {
  if (reply.outcome === 'failure') return reply;
  const profile = isSuccess(reply) ? answerSchema.safeParse(reply.body).data?.data : undefined;
  if (profile?.customer_user_id.trim() === customerUserId) return { outcome: 'found', profileId: profile.profile_id };
  const message = `Adapty's v1 API answered ${reply.status} without this user's profile`;
  return { outcome: 'failure', cause: 'unavailable', status: reply.status, message };
}

/**
 * True if a v1 answer says that there is no such user. v1 documents no error code for that, so any 404 counts. A 404
 * that is not JSON, such as a proxy's, never gets here, because it has already been read as a call failure.
 */
export const isUnknownToV1 = (answer: Answer): boolean => answer.status === 404 || isUnknownProfile(answer);

export async function findProfile(
  api: ProviderApi,
  customerUserId: string,
  deadline: number,
): Promise<Found | CallFailure | { readonly outcome: 'no_profile' }> {
  const forwarded = { pathValues: { id: toBase64Url(customerUserId) }, query: `${BASE64_FLAG}=1`, headers: {} };
  const reply = await api.read('get-v1-profile', { forwarded, deadline });
  return reply.outcome === 'answer' && isUnknownToV1(reply)
    ? { outcome: 'no_profile' }
    : profileIn(reply, customerUserId);
}

export async function findOrCreateProfile(
  api: ProviderApi,
  customerUserId: string,
  deadline: number,
): Promise<Found | CallFailure> {
  const existing = await findProfile(api, customerUserId, deadline);
  if (existing.outcome !== 'no_profile') return existing;
  const body = JSON.stringify({ customer_user_id: customerUserId });
  return profileIn(await api.call('create-v1-profile', { body, deadline }), customerUserId);
}
