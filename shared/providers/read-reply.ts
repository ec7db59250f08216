import type { Operation } from '../contract/operations.ts';
import { isJsonObject } from '../lib/json.ts';
import { foreignAnswer, type Reply } from '../rules/provider-reply.ts';
import type { Exchange } from './http-transport.ts';

const NOT_ENABLED = {
  errors: [{ source: null, errors: ['This feature is not enabled for the app'] }],
  error_code: 'feature_not_enabled',
  status_code: 403,
};

/** Tells an answer from an outage. `body` is undefined when the text was not JSON. */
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
  if (status === 403 && isSeparateFeature)
    return { outcome: 'answer', status, body: isJsonObject(body) ? body : NOT_ENABLED, requestId };
  if (status === 401 || status === 403)
    return { ...failure, cause: 'credentials', message: `the provider refused the gateway's key with ${status}` };
  if (status === 429) return { ...failure, cause: 'rate_limit' };
  if (status >= 500 || status === 408 || (status >= 300 && status < 400)) return { ...failure, cause: 'unavailable' };
  if (status < 300 && text.trim() === '') return { outcome: 'answer', status, body: null, requestId };
  return typeof body === 'object' && body !== null
    ? { outcome: 'answer', status, body, requestId, ...(status === 409 && { retryAfter }) }
    : foreignAnswer({ status, requestId });
}
