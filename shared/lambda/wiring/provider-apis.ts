import { cachedSecret } from '../../aws/secrets.ts';
import { parseProviderKey } from '../../contract/key-formats.ts';
import type { ProviderName } from '../../contract/stores.ts';
import { createProviderApi, type ProviderApi } from '../../providers/provider-api.ts';
import { sharedPauses } from '../../workflows/health/share-pause.ts';
import { health } from './health.ts';
import { runtime } from './runtime.ts';

const apiOf = (name: ProviderName): ProviderApi =>
  createProviderApi(name, cachedSecret(name, parseProviderKey), sharedPauses({ ...runtime, health }, name), runtime);

/** Each provider's HTTP API, set up with its key from Secrets Manager and with the pauses that all instances share. */
export const providerApis: Record<ProviderName, ProviderApi> = { adapty: apiOf('adapty'), botsi: apiOf('botsi') };
