import { hash, timingSafeEqual } from 'node:crypto';
import { cachedSecret } from '../../aws/secrets.ts';
import { ApiError, unavailable } from '../../contract/api-error.ts';
import type { CallerKey } from '../../contract/identity.ts';
import { bareKey, parseNamedKeys } from '../../contract/key-formats.ts';
import { type Audience, type Caller, type Operation, opens, recognisedKeys } from '../../contract/operations.ts';

// Digests have one length, so comparing them takes the same time for any key.
const digest = (key: string): Buffer => hash('sha256', key, 'buffer');

function keyring(owner: Caller) {
  const parse = (secret: string) => [...parseNamedKeys(secret)].map(([name, key]) => ({ name, digest: digest(key) }));
  return { owner, keys: cachedSecret(owner, parse) };
}

/** Makes a check that turns an `Authorization` header into the key that it holds, or throws. */
export function authenticator(audience: Audience): (authorization: string | undefined) => Promise<CallerKey> {
  const keyrings = recognisedKeys[audience].map(keyring);

  async function identify(presented: Buffer): Promise<CallerKey | undefined> {
    const failures = new Map<Caller, unknown>();
    // The second pass finds a key that was added after the secrets were cached.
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
    // The key may well be right, and a 401 would tell the caller not to try again.
    const [unreadable] = failures.values();
    if (unreadable) throw unavailable('gateway_unavailable', 'the gateway cannot read its keys: try again', unreadable);
    return undefined;
  }

  return async (authorization = '') => {
    const key = bareKey(authorization);
    const callerKey = key === '' ? undefined : await identify(digest(key));
    if (!callerKey)
      throw new ApiError(401, 'unauthorized', "the Authorization header must hold one of this gateway's keys");
    return callerKey;
  };
}

export function authorize({ kind }: CallerKey, operation: Operation): void {
  if (opens(kind, operation)) return;
  const why = kind === 'viewer' ? 'a viewer key can only read' : 'this route needs an operator key';
  throw new ApiError(403, 'forbidden', why);
}
