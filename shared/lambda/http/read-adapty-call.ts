// Reads a request to one of Adapty's relayed routes: which user it is about, and what is to be passed on. Adapty's v2
// routes name the user in headers. Its v1 routes name them in the path, in Base64URL if a query flag says so.

import * as z from 'zod/mini';
import { optionalUserHeaders, PROFILE_ID, userHeaders } from '../../contract/adapty-requests.ts';
import { decodeHeader, normalizeProfileId } from '../../contract/adapty-user.ts';
import { type Operation, type OperationName, operations } from '../../contract/operations.ts';
import { parseInput } from '../../contract/parse-input.ts';
import { omissible, userId } from '../../contract/request-fields.ts';
import { BASE64_FLAG, fromBase64Url, toBase64Url } from '../../contract/v1-user-id.ts';
import type { ForwardedParts, ProfileCall } from '../../ports/providers.ts';
import type { ApiRequest } from './api-request.ts';
import { forwardedPartsOf } from './forwarded-parts.ts';

const flagSchema = z.object({ [BASE64_FLAG]: omissible(z.stringbool({ error: 'must be 1 or 0' })) });
const plainId = z.object({ id: userId });
const encodedId = z.object({
  id: z.pipe(
    z.pipe(
      z.transform((sent: unknown): unknown => fromBase64Url(String(sent))),
      z.unknown().check(z.refine((id) => id !== undefined, `must be Base64URL when ${BASE64_FLAG} is 1`)),
    ),
    userId,
  ),
});

/** Writes a UUID as Adapty writes a profile id: in lower case, and with its dashes. */
const asProfileId = (uuid: string): string =>
  normalizeProfileId(uuid).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/**
 * Reads the user from a v1 path. The id and the Base64URL flag are passed on in exactly the form that Adapty documents.
 * Otherwise Adapty might read an unusual spelling as a different user than the gateway does.
 */
function readV1User(request: ApiRequest, parts: ForwardedParts): Pick<ProfileCall, 'user' | 'forwarded'> {
  const isEncoded = parseInput(flagSchema, request.query)[BASE64_FLAG];
  const { id } = parseInput(isEncoded ? encodedId : plainId, request.pathParameters());
  const query = request.wholeQuery();
  if (isEncoded) query.set(BASE64_FLAG, '1');
  else query.delete(BASE64_FLAG);
  const pathValues = { ...parts.pathValues, ...(isEncoded && { id: toBase64Url(id) }) };
  return {
    // A v1 id may be your own user id or Adapty's profile id. Your own ids may be UUIDs too, so a UUID is given as
    // both.
    user: { customerUserId: id, profileId: PROFILE_ID.test(id) ? asProfileId(id) : undefined },
    forwarded: { ...parts, pathValues, query: query.toString() },
  };
}

/**
 * Reads everything but the body from a request to a relayed Adapty route. Throws a 400 if the user is not named
 * properly.
 */
export function readAdaptyCall(operation: OperationName, request: ApiRequest): ProfileCall {
  const { namesUserIn }: Operation = operations[operation];
  const headers = parseInput(namesUserIn === 'headers' ? userHeaders : optionalUserHeaders, {
    ...request.headers,
    'adapty-customer-user-id': decodeHeader(request.headers['adapty-customer-user-id']),
  });
  const user = { customerUserId: headers['adapty-customer-user-id'], profileId: headers['adapty-profile-id'] };
  const forwarded = forwardedPartsOf(request);
  const call = { operation, user, forwarded, platform: headers['adapty-platform'], deadline: request.deadline };
  return namesUserIn === 'path' ? { ...call, ...readV1User(request, forwarded), userInHeaders: user } : call;
}
