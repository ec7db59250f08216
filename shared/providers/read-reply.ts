// Decides whether the result of an HTTP call is the provider's answer or a call failure. provider-api.ts puts every
// call through this.

import type { Operation } from '../contract/operations.ts';
import { isJsonObject } from '../lib/json.ts';
import { type Reply, unrecognizedResponse } from '../rules/provider-reply.ts';
import type { Exchange } from './http-transport.ts';

/** The body that the caller gets when a separately enabled feature answers 403 without a JSON object. */
const NOT_ENABLED = {
  errors: [{ source: null, errors: ['This feature is not enabled for the app'] }],
  error_code: 'feature_not_enabled',
  status_code: 403,
};

/**
 * Sorts the result of a call. A 2xx or 4xx with a JSON body is an answer, and so is an empty 2xx. The exceptions are
 * 401, 403, 408 and 429, which do not judge the request, and so are call failures like everything else. `body` is the
 * parsed text, and is undefined when the text was not JSON.
 */
export function readReply(exchange: Exchange, body: unknown, { isSeparateFeature }: Operation): Reply {
  if (exchange.outcome === 'timeout') {
    return { outcome: 'failure', cause: 'timeout', status: null, message: 'the provider did not answer in time' };
  }
  if (exchange.outcome === 'broken') {
    return {
      outcome: 'failure',
      cause: 'unavailable',
      status: null,
      message: `the connection to the provider failed (${exchange.reason})`,
    };
  }

  const { status, retryAfter, requestId, text } = exchange;
  const failure = {
    outcome: 'failure',
    status,
    body,
    retryAfter,
    requestId,
    message: `the provider answered ${status}`,
  } as const;
  // For a feature that the provider enables separately, a 403 means that the feature is off, and not that the gateway's
  // key is wrong.
  if (status === 403 && isSeparateFeature)
    return { outcome: 'answer', status, body: isJsonObject(body) ? body : NOT_ENABLED, requestId };
  if (status === 401 || status === 403)
    return { ...failure, cause: 'credentials', message: `the provider refused the gateway's key with ${status}` };
  if (status === 429) return { ...failure, cause: 'rate_limit' };
  const isRedirect = status >= 300 && status < 400;
  if (status >= 500 || status === 408 || isRedirect) return { ...failure, cause: 'unavailable' };
  if (status < 300 && text.trim() === '') return { outcome: 'answer', status, body: null, requestId };
  // Adapty answers 409, with a `Retry-After`, while a request with the same `Idempotency-Key` is under way. A body that
  // is not JSON is taken to come from a proxy on the way, and `unrecognizedResponse` makes that a call failure.
  return typeof body === 'object' && body !== null
    ? { outcome: 'answer', status, body, requestId, ...(status === 409 && { retryAfter }) }
    : unrecognizedResponse({ status, requestId });
}
