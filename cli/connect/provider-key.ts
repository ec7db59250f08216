// Decides which key a provider's secret is to hold. A stored key stays unless the provider refuses it, and a key that
// the provider refuses is never stored.
//
// For example, Adapty refuses the stored key, and also the one in ADAPTY_SECRET_KEY. In a terminal the operator is then
// asked until Adapty accepts a key. Without a terminal the result is `refused`, and the secret is left as it was.

import { parseProviderKey } from '../../shared/contract/key-formats.ts';
import { providerNames } from '../../shared/contract/store-names.ts';
import type { ProviderName } from '../../shared/contract/stores.ts';
import type { Deployment } from '../deployment.ts';
import { testSecret, testStoredKey } from '../doctor/stored-key.ts';
import { messageOf } from '../exit.ts';
import { wrap } from '../layout.ts';
import { warn } from '../output.ts';
import { askForKey } from './ask-for-key.ts';

export interface KeyOutcome {
  readonly result: 'kept' | 'kept_untested' | 'stored' | 'stored_untested' | 'refused' | 'missing';
  readonly detail: string;
  /** What is left for the operator to do. */
  readonly fix?: string;
}

const TEST_LATER = 'Run connect again to test it.';

const variableOf = (provider: ProviderName): string => `${provider.toUpperCase()}_SECRET_KEY`;

const howToGiveKey = (provider: ProviderName): string =>
  `Set ${variableOf(provider)} to the secret key from ${providerNames[provider]}'s dashboard and run connect again, or run it in a terminal.`;

/**
 * Returns undefined for a secret that has no value, as after a first deploy. Any other failure throws, since a secret
 * that cannot be read may hold a working key, which must not be overwritten.
 */
async function readStored(deployment: Deployment, provider: ProviderName): Promise<string | undefined> {
  try {
    return await deployment.read(provider);
  } catch (cause) {
    if (cause instanceof Error && cause.name === 'ResourceNotFoundException') return undefined;
    throw new Error(`Cannot read the ${provider} secret: ${messageOf(cause)}`, { cause });
  }
}

/** Tests the key that is stored. The result is `missing` if the gateway needs a new one. */
async function reviewStored(deployment: Deployment, provider: ProviderName): Promise<KeyOutcome> {
  const fix = howToGiveKey(provider);
  if ((await readStored(deployment, provider)) === undefined)
    return { result: 'missing', detail: 'none is stored', fix };
  const test = await testStoredKey(deployment, provider);
  switch (test.outcome) {
    case 'accepted':
      return { result: 'kept', detail: `kept, since ${providerNames[provider]} accepts it` };
    case 'untested':
      return { result: 'kept_untested', detail: `kept, but not tested: ${test.cause}`, fix: TEST_LATER };
    case 'wrong':
      return { result: 'missing', detail: test.cause, fix };
  }
}

/**
 * Tests a new key, and stores it unless the provider refuses it. A key that cannot be tested is stored too. It replaces
 * none that works, and without it purchases would go on waiting after the provider has recovered.
 */
async function offer(
  deployment: Deployment,
  provider: ProviderName,
  text: string,
  description: string,
): Promise<KeyOutcome> {
  const fix = howToGiveKey(provider);
  let key: string;
  try {
    key = parseProviderKey(text);
  } catch (error) {
    return { result: 'refused', detail: `${description} was not stored: ${messageOf(error)}`, fix };
  }
  const test = await testSecret(deployment, provider, key);
  if (test.outcome === 'wrong')
    return {
      result: 'refused',
      detail: `${providerNames[provider]} refused ${description}, so it was not stored`,
      fix,
    };

  await deployment.write(provider, key).catch((cause) => {
    throw new Error(`Cannot store the ${provider} key: ${messageOf(cause)}`, { cause });
  });
  return test.outcome === 'accepted'
    ? { result: 'stored', detail: `stored, since ${providerNames[provider]} accepts it` }
    : { result: 'stored_untested', detail: `stored, but not tested: ${test.cause}`, fix: TEST_LATER };
}

export const needsKey = ({ result }: KeyOutcome): boolean => result === 'missing' || result === 'refused';

/** Keeps the stored key, or else takes one from the provider's variable, or else asks for one if it may. */
export async function settleProviderKey(
  deployment: Deployment,
  provider: ProviderName,
  mayAsk: boolean,
): Promise<KeyOutcome> {
  const variable = variableOf(provider);
  const given = process.env[variable]?.trim();
  let outcome = await reviewStored(deployment, provider);
  if (given && !needsKey(outcome)) {
    // The variable may be left over from work on another app, so it never replaces a key that may be working.
    const unused = `${variable} was not used; "keys set-provider ${provider}" replaces a key`;
    return { ...outcome, detail: `${outcome.detail}. ${unused}` };
  }
  if (given) outcome = await offer(deployment, provider, given, `the key in ${variable}`);

  while (mayAsk && needsKey(outcome)) {
    warn(wrap(`${provider} key: ${outcome.detail}.`).join('\n'));
    const typed = await askForKey(providerNames[provider]);
    if (typed === undefined) break;
    outcome = await offer(deployment, provider, typed, 'the pasted key');
  }
  return outcome;
}
