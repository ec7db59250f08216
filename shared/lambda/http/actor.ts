import { decodeHeader } from '../../contract/adapty-user.ts';
import { ApiError } from '../../contract/api-error.ts';
import { LONGEST_REASON } from '../../contract/history.ts';
import type { Actor, CallerKey } from '../../contract/identity.ts';
import { REASON_HEADER } from '../../contract/operations.ts';
import type { ApiRequest } from './api-request.ts';

/**
 * Decodes the percent escapes in a reason. People also type the header unencoded, as in "50% off", so anything that is
 * not a valid escape stays as it is.
 */
function decodeEscapes(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    const decoded = Buffer.from(escapes.replaceAll('%', ''), 'hex').toString();
    return decoded.includes('\uFFFD') ? escapes : decoded;
  });
}

/**
 * Says who requests an action and why, for the user's history. The reason comes from the optional `Gateway-Reason`
 * header, and one that is too long gets a 400.
 */
export function actorOf({ headers }: ApiRequest, key: CallerKey): Actor {
  const sent = decodeEscapes(decodeHeader(headers[REASON_HEADER.toLowerCase()]) ?? '');
  const reason = sent.replace(/\p{Cc}+/gu, ' ').trim();
  if ([...reason].length > LONGEST_REASON)
    throw new ApiError(400, 'value_error', `the ${REASON_HEADER} header must be at most ${LONGEST_REASON} characters`);
  return { ...key, reason: reason || undefined };
}
