// Serves Botsi's routes for custom attributes, which share this one function. They are the Botsi operations with
// `isProxied` in shared/contract/operations.ts. The function checks only that the body names a user, relays the request
// to Botsi, and gives the caller Botsi's answer, which may have no body.

import { userRequest } from '../shared/contract/botsi-requests.ts';
import { botsiHandler } from '../shared/lambda/botsi-handler.ts';
import { relayResponse } from '../shared/lambda/http/relay-response.ts';
import { proxyHandler } from '../shared/lambda/proxy-handler.ts';
import { providerApis } from '../shared/lambda/wiring/provider-apis.ts';

export const handler = proxyHandler('botsi', (name) =>
  botsiHandler(name, userRequest, async (call) =>
    relayResponse(await providerApis.botsi.call(name, call), { mayBeEmpty: true }),
  ),
);
