import { readAdaptyLevels } from '../../contract/adapty-levels.ts';
import { shortHash } from '../../lib/short-hash.ts';
import type { AdaptyProfile } from '../../rules/access/profile.ts';

/** Undefined when the body holds no profile. A purchase is named by a hash, since its id can be a token. */
export function readAdaptyProfile(body: unknown): AdaptyProfile | undefined {
  const profile = readAdaptyLevels(body);
  const levels = profile?.levels.map(({ originalTransactionId: id, ...level }) =>
    id ? { ...level, tokenKey: shortHash('original-transaction', id) } : level,
  );
  return profile && levels && { ...profile, provider: 'adapty', levels };
}
