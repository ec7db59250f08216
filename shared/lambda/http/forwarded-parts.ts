import * as z from 'zod/mini';
import { parseInput } from '../../contract/parse-input.ts';
import { omissible } from '../../contract/request-fields.ts';
import type { ForwardedParts } from '../../ports/providers.ts';
import type { ApiRequest } from './api-request.ts';

const headersSchema = z.object({
  'idempotency-key': omissible(z.string().check(z.regex(/^[\x20-\x7e]+$/, 'must be ASCII text, such as a UUID'))),
});

/** Matches each character that must be percent-encoded in a segment of a URL's path. */
const NEEDS_ENCODING = /[^\w.~!$&'()*+,;=:@%-]/gu;

/**
 * Collects the parts of a caller's request that are relayed to the provider besides its body and its user: the path
 * parameters, the query and the `Idempotency-Key` header.
 */
export function forwardedPartsOf(request: ApiRequest): ForwardedParts {
  const idempotencyKey = parseInput(headersSchema, request.headers)['idempotency-key'];
  const pathValues = Object.entries(request.pathParameters()).map(([name, decoded]) => {
    const sent = request.encodedPathParameters[name] ?? '';
    // A value keeps the caller's own encoding, with only the unsafe characters escaped. One with white space around it
    // is trimmed, and so must be encoded afresh.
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
