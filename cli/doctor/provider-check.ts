import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError, type PurchaseGatewayClient } from '../../client/client.ts';
import type { ProviderName } from '../../shared/contract/stores.ts';
import { SECOND } from '../../shared/lib/time.ts';
import { isMissingRoute } from '../exit.ts';
import { type Examined, type Finding, failed, ok, orError, SET_THE_KEY, skipped } from './finding.ts';
import { aboutNobody, type StoredKeyTest, testStoredKey } from './stored-key.ts';

/** A function whose key is refused reads the secret again, but no more often than this. */
const KEY_REREAD_MS = 5 * SECOND;

const BY_URL_ONLY: StoredKeyTest = { outcome: 'untested', cause: 'that needs --stack' };

/** The error, if any, that stops the gateway's own functions from calling the provider. */
async function gatewayFault(client: PurchaseGatewayClient, provider: ProviderName): Promise<GatewayError | undefined> {
  const request = aboutNobody();
  const answer = await orError(
    provider === 'adapty' ? client.getProfile(request.customerUserId) : client.getPaywall(request),
  );
  if (!(answer instanceof GatewayError)) return undefined;
  const isNoSuchUser = !isMissingRoute(answer) && (answer.status === 400 || answer.status === 404);
  return isNoSuchUser ? undefined : answer;
}

/** Checks that the provider accepts the stored key, and that the gateway can call the provider. */
export async function checkProvider({ client, deployment }: Examined, provider: ProviderName): Promise<Finding> {
  const check = `${provider} key`;
  const setKey = `${SET_THE_KEY} ${provider}`;
  const stored = deployment?.has(provider) ? await testStoredKey(deployment, provider) : BY_URL_ONLY;
  if (stored.outcome === 'wrong') return failed(check, stored.cause, setKey);

  let fault = await gatewayFault(client, provider);
  if (fault?.code === 'provider_credentials' && stored.outcome === 'accepted') {
    await sleep(KEY_REREAD_MS);
    fault = await gatewayFault(client, provider);
  }

  if (!fault) {
    if (stored.outcome === 'accepted')
      return ok(check, 'accepted; store credentials and products show only in a real purchase');
    const detail = `the key in use is accepted, but one stored in the last five minutes was not tested: ${stored.cause}`;
    return deployment ? skipped(check, detail) : ok(check, detail);
  }
  if (isMissingRoute(fault)) return skipped(check, 'the provider is disabled');
  if (fault.code !== 'provider_credentials')
    return failed(
      check,
      fault.message,
      `Check the provider's status and ${provider}.baseUrl. Purchases are kept and retried meanwhile.`,
    );
  return stored.outcome === 'accepted'
    ? failed(check, fault.message, 'The stored key is right, so check that the functions may read its secret.')
    : failed(check, fault.message, setKey);
}
