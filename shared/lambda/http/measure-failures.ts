// Counts the requests that failed, for the alarms. The hard part is the 401. A backend whose key is refused is losing
// purchases and must raise an alarm, but the scanners that try every public URL must not.

import { hash } from 'node:crypto';
import { log } from '../../aws/log.ts';
import { measure } from '../../aws/measure.ts';
import type { ApiError } from '../../contract/api-error.ts';
import { bareKey } from '../../contract/key-formats.ts';
import type { Operation } from '../../contract/operations.ts';
import type { ApiRequest } from './api-request.ts';

/**
 * Matches what a real caller is likely to send as its key: the 48 characters that the stack and the CLI's `keys add`
 * generate, or what a program sends when the variable that holds its key is not set.
 */
const LIKELY_REAL_KEY = /^(?:[a-z\d]{48}|undefined|null|none|)$/i;
/** The CLI's `keys add` takes no shorter key, so shorter text cannot be a key that once worked. */
const SHORTEST_KEY = 20;
const MOST_KEYS_REMEMBERED = 100;

/** Throws unless the JSON is a well-formed purchase for the route. */
export type ReadPurchase = (json: unknown) => unknown;

function holdsPurchase(request: ApiRequest, readPurchase: ReadPurchase | undefined): boolean {
  try {
    return readPurchase?.(request.json()) !== undefined;
  } catch {
    return false;
  }
}

/**
 * Makes a test of whether a request with a refused key came from a real caller, and not from a scanner. The test makes
 * no call to AWS. A real caller shows at least two of three signs: its key looks like one of ours, it has sent this
 * instance the same key before, and it sends a well-formed purchase. One sign is not enough, because a scanner can show
 * any one of them by chance.
 */
function callerRecogniser(readPurchase: ReadPurchase | undefined): (request: ApiRequest) => boolean {
  const refused: string[] = [];
  function isRepeated(key: string): boolean {
    const digest = hash('sha256', key);
    if (refused.includes(digest)) return true;
    if (refused.push(digest) > MOST_KEYS_REMEMBERED) refused.shift();
    return false;
  }

  return (request) => {
    if (request.headers.authorization === undefined) return false;
    const key = bareKey(request.headers.authorization);
    const signs = [LIKELY_REAL_KEY.test(key), key.length >= SHORTEST_KEY && isRepeated(key)].filter(Boolean).length;
    return signs === 2 || (signs === 1 && holdsPurchase(request, readPurchase));
  };
}

/**
 * Makes the function that counts one operation's error answers. That function's `request` is undefined if the request
 * could not be read.
 */
export function failureMeter(
  { caller, provider }: Operation,
  readPurchase: ReadPurchase | undefined,
): (answer: ApiError, request: ApiRequest | undefined) => void {
  const isRealCaller = callerRecogniser(readPurchase);
  return ({ status, code }, request) => {
    // An unknown answer to an access check is a 503 too, but it is counted as `UnknownAnswers`.
    if (status >= 500 && code !== 'access_unknown') measure({ ServerErrors: 1 });
    if (code === 'provider_credentials' && provider) measure({ ProviderKeyRefusals: 1 }, { provider });
    // A 401 on an operator's route needs no alarm, because the operator sees it on their own screen.
    if (status !== 401 || caller === 'operator' || caller === 'anyone') return;
    if (!request || !isRealCaller(request)) return;
    log.warn("A caller's key was refused", { caller });
    measure({ CallerKeyRefusals: 1 }, { caller });
  };
}
