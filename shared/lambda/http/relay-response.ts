// Turns the result of a relayed call into the gateway's response to its caller.

import { measure } from '../../aws/measure.ts';
import { ApiError } from '../../contract/api-error.ts';
import { isJsonObject } from '../../lib/json.ts';
import { type CallFailure, type Reply, unrecognizedResponse } from '../../rules/provider-reply.ts';
import type { ApiResponse } from './api-handler.ts';

/** Passes on the provider's `Request-Id`, by which the provider's support can find the call. */
export const requestIdHeader = ({ requestId }: Pick<Reply, 'requestId'>): Record<string, string> =>
  requestId ? { 'Request-Id': requestId } : {};

/**
 * Answers a call failure. A provider's own 429 is passed on, and anything else is thrown as the gateway's error. A
 * provider's 401 or 403 becomes a 502, so that a 401 from the gateway always means that the caller's own key is wrong.
 */
function failureResponse(failure: CallFailure): ApiResponse {
  const { cause, message, body, retryAfter } = failure;
  const headers = requestIdHeader(failure);
  switch (cause) {
    case 'rate_limit':
      if (retryAfter) headers['Retry-After'] = retryAfter;
      if (isJsonObject(body)) return { status: 429, body, headers };
      throw new ApiError(429, 'rate_limited', message, { headers });
    case 'credentials':
      measure({ ConfigurationFaults: 1 });
      throw new ApiError(502, 'provider_credentials', message, { headers });
    case 'timeout':
      throw new ApiError(504, 'provider_timeout', message);
    case 'unavailable':
      throw new ApiError(502, 'provider_unavailable', message, { headers });
  }
}

/**
 * Gives the caller the provider's status and body. An answer with no body counts as a call failure unless the route
 * sets `mayBeEmpty`, because it may have come from a proxy on the way and not from the provider.
 */
export function relayResponse(reply: Reply, { mayBeEmpty = false } = {}): ApiResponse {
  if (reply.outcome === 'failure') return failureResponse(reply);
  if (reply.body === null && !mayBeEmpty) return failureResponse(unrecognizedResponse(reply));
  const headers = { ...requestIdHeader(reply), ...(reply.retryAfter && { 'Retry-After': reply.retryAfter }) };
  return { status: reply.status, body: reply.body ?? undefined, headers };
}
