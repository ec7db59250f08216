// Checks the key of a request. `authenticator` finds out which of the gateway's keys it is, and `authorize` decides
// whether that key may call the route. The keys are in Secrets Manager, with one secret for each kind of caller.

import { hash, timingSafeEqual } from 'node:crypto';
import { cachedSecret } from '../../aws/secrets.ts';
import { unreadableSecrets } from '../../aws/unreadable-secrets.ts';
import { ApiError, unavailable } from '../../contract/api-error.ts';
import type { CallerKey } from '../../contract/identity.ts';
import { bareKey, parseNamedKeys } from '../../contract/key-formats.ts';
import { type Audience, type Caller, type Operation, opens, recognisedKeys } from '../../contract/operations.ts';
import { DOCTORS_WRONG_KEY, describeUnreadable, SECRET_UNREADABLE } from '../../contract/self-check.ts';

// Keys are compared by their digests. All digests have one length, so the time that a comparison takes gives nothing
// away about a key.
const digest = (key: string): Buffer => hash('sha256', key, 'buffer');

/** The cached keys of one kind of caller, each with its name and digest. */
function keyring(owner: Caller) {
  const parse = (secret: string) => [...parseNamedKeys(secret)].map(([name, key]) => ({ name, digest: digest(key) }));
  return { owner, keys: cachedSecret(owner, parse) };
}

/**
 * The 401 for a key that the gateway does not know. If it is the doctor's wrong key, the error also says whether this
 * function is denied a provider's secret. No other request of the doctor's could show that without buying or changing
 * something. The answer stays a 401, because a 5xx on a validate route would page as a lost purchase.
 */
async function refusalOf(key: string): Promise<ApiError> {
  const unreadable = key === DOCTORS_WRONG_KEY ? await unreadableSecrets() : [];
  return unreadable.length > 0
    ? new ApiError(401, SECRET_UNREADABLE, `the function ${describeUnreadable(unreadable)}`)
    : new ApiError(401, 'unauthorized', "the Authorization header must hold one of this gateway's keys");
}

/**
 * Makes the key check for the routes of one audience. The check returns the name and kind of the key in an
 * `Authorization` header. It throws a 401 for an unknown key, and a 503 if the secrets cannot be read.
 */
export function authenticator(audience: Audience): (authorization: string | undefined) => Promise<CallerKey> {
  const keyrings = recognisedKeys[audience].map(keyring);

  async function identify(presented: Buffer): Promise<CallerKey | undefined> {
    const failures = new Map<Caller, unknown>();
    // The first pass uses the cached secrets. The second reloads them, to find a key that was added since.
    for (const read of ['get', 'refresh'] as const) {
      for (const { owner, keys } of keyrings.filter((each) => !failures.has(each.owner))) {
        try {
          const match = (await keys[read]()).find((key) => timingSafeEqual(key.digest, presented));
          if (match) return { name: match.name, kind: owner };
        } catch (error) {
          failures.set(owner, error);
        }
      }
    }
    // If a secret could not be read, the key may well be in it. A 401 would tell the caller not to try again, so the
    // answer is a 503.
    const [unreadable] = failures.values();
    if (unreadable) throw unavailable('gateway_unavailable', 'the gateway cannot read its keys: try again', unreadable);
    return undefined;
  }

  return async (authorization = '') => {
    const key = bareKey(authorization);
    const callerKey = key === '' ? undefined : await identify(digest(key));
    if (!callerKey) throw await refusalOf(key);
    return callerKey;
  };
}

/** Throws a 403 unless this kind of key may call the operation. */
export function authorize({ kind }: CallerKey, operation: Operation): void {
  if (opens(kind, operation)) return;
  const why = kind === 'viewer' ? 'a viewer key can only read' : 'this route needs an operator key';
  throw new ApiError(403, 'forbidden', why);
}
