import type { Ports } from '../../ports/ports.ts';
import { createAdaptyProvider } from '../../providers/adapty/adapty-provider.ts';
import { createBotsiProvider } from '../../providers/botsi/botsi-provider.ts';
import { providerApis } from './provider-apis.ts';

/** The real providers, as the port through which workflows validate purchases and refresh users. */
export const providers: Ports['providers'] = {
  adapty: createAdaptyProvider(providerApis.adapty),
  botsi: createBotsiProvider(providerApis.botsi),
};
