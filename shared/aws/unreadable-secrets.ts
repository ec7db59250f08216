// Lets a function find out, for `doctor --deep`, whether it can read the providers' secrets that the deploy gave it.
// Each function has a role of its own, so one function's success says nothing about another.

import { PROVIDERS, type ProviderName } from '../contract/stores.ts';
import { cached } from '../lib/cached.ts';
import { SECOND } from '../lib/time.ts';
import { hasVariable } from './environment.ts';
import { log } from './log.ts';
import { readSecret } from './secrets.ts';
import { secretVariables } from './variable-names.ts';

/** A request with no valid key can cause these reads, so their result is kept for long enough to limit the cost. */
const RESULT_LIFETIME_MS = 5 * SECOND;

async function findUnreadable(): Promise<ProviderName[]> {
  const given = PROVIDERS.filter((provider) => hasVariable(secretVariables[provider]));
  const unreadable = given.map((provider) =>
    readSecret(provider).then(
      () => [],
      (error) => {
        log.error("The provider's key cannot be read", error, { provider });
        return [provider];
      },
    ),
  );
  return (await Promise.all(unreadable)).flat();
}

/**
 * The providers whose secret this function cannot read. It does not use the function's cached keys, which would hide a
 * lost permission for five minutes.
 */
export const unreadableSecrets: () => Promise<ProviderName[]> = cached(findUnreadable, {
  lifetimeMs: RESULT_LIFETIME_MS,
  refreshIntervalMs: RESULT_LIFETIME_MS,
}).get;
