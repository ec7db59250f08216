import * as z from 'zod/mini';
import { parseInput } from '../../contract/parse-input.ts';
import { omissible } from '../../contract/request-fields.ts';
import type { ForwardedParts } from '../../ports/providers.ts';
import type { ApiRequest } from './api-request.ts';

const headersSchema = z.object({
  'idempotency-key': omissible(z.string().check(z.regex(/^[\x20-\x7e]+$/, 'must be ASCII text, such as a UUID'))),
});

/**
 * Matches each character that must be percent-encoded in a segment of a URL's path. `%` is left out, because in the
 * caller's text it already begins an escape.
 */
const NEEDS_ENCODING = /[^\w.~!$&'()*+,;=:@%-]/gu;

/**
 * Collects three parts of a caller's request, to be relayed to the provider: the path parameters, the query and the
 * `Idempotency-Key` header. No other header is passed on from here. The body and the user are read elsewhere.
 */
export function forwardedPartsOf(request: ApiRequest): ForwardedParts {
  const idempotencyKey = parseInput(headersSchema, request.headers)['idempotency-key'];
  const pathValues = Object.entries(request.pathParameters()).map(([name, decoded]) => {
    const sent = request.encodedPathParameters[name] ?? '';
    // The provider should get the path that the caller would have sent it directly, so a value keeps the caller's
    // encoding. The exception is a value with white space around it, as from pasting: that is trimmed and encoded
    // afresh.
    return [
      name,
      decoded === decoded.trim()
        ? sent.replace(NEEDS_ENCODING, encodeURIComponent)
        : encodeURIComponent(decoded.trim()),
    ];
  });
  return {
    pathValues: Object.fromEntries(pathValues),
    query: request.wholeQuery().toString(),
    headers: idempotencyKey ? { 'Idempotency-Key': idempotencyKey } : {},
  };
}
