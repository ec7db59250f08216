// Serves `POST /api/v1/web-api/paywalls`, which gets a paywall from Botsi. The request is relayed, and the caller gets
// Botsi's answer. The call changes nothing, so it is made with `read`, which tries once more after a call failure that
// may be brief.

import { paywallRequest } from '../shared/contract/botsi-requests.ts';
import { botsiHandler } from '../shared/lambda/botsi-handler.ts';
import { relayResponse } from '../shared/lambda/http/relay-response.ts';
import { providerApis } from '../shared/lambda/wiring/provider-apis.ts';

export const handler = botsiHandler('get-paywall', paywallRequest, async (call) =>
  relayResponse(await providerApis.botsi.read('get-paywall', call)),
);
