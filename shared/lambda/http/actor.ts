import { decodeHeader } from '../../contract/adapty-user.ts';
import { ApiError } from '../../contract/api-error.ts';
import { LONGEST_REASON } from '../../contract/history.ts';
import type { Actor, CallerKey } from '../../contract/identity.ts';
import { REASON_HEADER } from '../../contract/operations.ts';
import type { ApiRequest } from './api-request.ts';

/** People also type the header unencoded, as in "50% off", so whatever is no escape stays as it is. */
function decodeEscapes(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    const decoded = Buffer.from(escapes.replaceAll('%', ''), 'hex').toString();
    return decoded.includes('\uFFFD') ? escapes : decoded;
  });
}

/** The caller of an action that goes in a user's history, with the reason that they give. */
export function actorOf({ headers }: ApiRequest, key: CallerKey): Actor {
  const sent = decodeEscapes(decodeHeader(headers[REASON_HEADER.toLowerCase()]) ?? '');
  const reason = sent.replace(/\p{Cc}+/gu, ' ').trim();
  if ([...reason].length > LONGEST_REASON)
    throw new ApiError(400, 'value_error', `the ${REASON_HEADER} header must be at most ${LONGEST_REASON} characters`);
  return { ...key, reason: reason || undefined };
}
