// A function keeps using the provider key that it last read for five minutes, so a call through the gateway says
// nothing about a key that was stored since. This tests the stored key by calling the provider from the operator's
// machine.

import { randomUUID } from 'node:crypto';
import { adaptyUserHeaders } from '../../shared/contract/adapty-user.ts';
import { parseProviderKey } from '../../shared/contract/key-formats.ts';
import { DOCTOR } from '../../shared/contract/self-check.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import type { ProviderName } from '../../shared/contract/stores.ts';
import { SECOND } from '../../shared/lib/time.ts';
import { createProviderApi, type ProviderApi } from '../../shared/providers/provider-api.ts';
import type { Reply } from '../../shared/rules/provider-reply.ts';
import type { Deployment } from '../deployment.ts';
import { messageOf } from '../exit.ts';

const LONGEST_WAIT_MS = 10 * SECOND;

export type StoredKeyTest =
  { readonly outcome: 'accepted' } | { readonly outcome: 'wrong' | 'untested'; readonly cause: string };

/**
 * A request about a user who does not exist. It changes nothing, and "no such user" shows that the key was accepted.
 */
export const aboutNobody = () => ({ customerUserId: `${DOCTOR}-${randomUUID()}`, placementId: 'doctor' });

function apiWithKey(provider: ProviderName, baseUrl: string, key: string): ProviderApi {
  const readKey = async () => key;
  const ignore = async () => undefined;
  return createProviderApi(
    provider,
    { get: readKey, refresh: readKey },
    { until: ignore, begin: ignore, end: ignore },
    { settings: settingsSchema.parse({ [provider]: { baseUrl } }), log: { info: ignore, warn: ignore, error: ignore } },
  );
}

function askAboutNobody(provider: ProviderName, api: ProviderApi): Promise<Reply> {
  const [request, deadline] = [aboutNobody(), Date.now() + LONGEST_WAIT_MS];
  return provider === 'adapty'
    ? api.read('get-profile', { headers: adaptyUserHeaders(request), deadline })
    : api.read('get-paywall', { body: JSON.stringify(request), deadline });
}

/** Tests the text of a provider's secret, which need not have been stored yet. */
export async function testSecret(
  deployment: Deployment,
  provider: ProviderName,
  secret: string,
): Promise<StoredKeyTest> {
  let key: string;
  try {
    key = parseProviderKey(secret);
  } catch (error) {
    return { outcome: 'wrong', cause: `the stored key cannot be used: ${messageOf(error)}` };
  }
  const reply = await deployment.providerUrl(provider).then(
    (url) => askAboutNobody(provider, apiWithKey(provider, url, key)),
    (error) => ({ outcome: 'failure', cause: 'unavailable', message: messageOf(error), status: null }) as const,
  );
  if (reply.outcome === 'answer') return { outcome: 'accepted' };
  return reply.cause === 'credentials'
    ? { outcome: 'wrong', cause: `the provider refused the stored key with ${reply.status}` }
    : { outcome: 'untested', cause: reply.message };
}

export async function testStoredKey(deployment: Deployment, provider: ProviderName): Promise<StoredKeyTest> {
  try {
    return await testSecret(deployment, provider, await deployment.read(provider));
  } catch (error) {
    return { outcome: 'untested', cause: messageOf(error) };
  }
}
