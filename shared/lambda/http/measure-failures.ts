// What the alarms are told about requests that failed.

import { hash } from 'node:crypto';
import { log } from '../../aws/log.ts';
import { measure } from '../../aws/measure.ts';
import type { ApiError } from '../../contract/api-error.ts';
import { bareKey } from '../../contract/key-formats.ts';
import type { Operation } from '../../contract/operations.ts';
import type { ApiRequest } from './api-request.ts';

/** What the stack and `keys add` generate, or what a program sends when the variable that holds its key is not set. */
const CALLERS_KEY = /^(?:[a-z\d]{48}|undefined|null|none|)$/i;
/** `keys add` takes no shorter key. */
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
 * Tells a real caller whose key was refused from a scanner, with no call to AWS. A real caller shows at least two of
 * three signs: its key looks like one of ours, it has sent that same key before, and it sends a well-formed purchase.
 * A scanner can show any one of them by chance.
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
    const signs = [CALLERS_KEY.test(key), key.length >= SHORTEST_KEY && isRepeated(key)].filter(Boolean).length;
    return signs === 2 || (signs === 1 && holdsPurchase(request, readPurchase));
  };
}

/** Makes the function that counts one operation's error answers. `request` is undefined if it could not be read. */
export function failureMeter(
  { caller, provider }: Operation,
  readPurchase: ReadPurchase | undefined,
): (answer: ApiError, request: ApiRequest | undefined) => void {
  const isRealCaller = callerRecogniser(readPurchase);
  return ({ status, code }, request) => {
    if (status >= 500 && code !== 'access_unknown') measure({ ServerErrors: 1 });
    if (code === 'provider_credentials' && provider) measure({ ProviderKeyRefusals: 1 }, { provider });
    // An operator sees the 401 on their own screen.
    if (status !== 401 || caller === 'operator' || caller === 'anyone' || !request || !isRealCaller(request)) return;
    log.warn("A caller's key was refused", { caller });
    measure({ CallerKeyRefusals: 1 }, { caller });
  };
}
