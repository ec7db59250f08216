import { readAdaptyLevels } from '../../contract/adapty-levels.ts';
import { shortHash } from '../../lib/short-hash.ts';
import type { AdaptyProfile } from '../../rules/access/profile.ts';

/**
 * Reads the profile in an answer from Adapty, in the form that a snapshot stores. Each level's original transaction id
 * is replaced by a hash, because that id can be a token. Returns undefined when the body holds no profile.
 */
export function readAdaptyProfile(body: unknown): AdaptyProfile | undefined {
  const profile = readAdaptyLevels(body);
  const levels = profile?.levels.map(({ originalTransactionId: id, ...level }) =>
    id ? { ...level, tokenKey: shortHash('original-transaction', id) } : level,
  );
  return profile && levels && { ...profile, provider: 'adapty', levels };
}
