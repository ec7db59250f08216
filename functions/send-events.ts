// Serves `POST /api/v1/web-api/events`, with which a backend reports paywall events to Botsi. These are Botsi's
// analytics, and have nothing to do with the events that the gateway publishes. The request is relayed, and the caller
// gets Botsi's answer, which may have no body.

import { eventsRequest } from '../shared/contract/botsi-requests.ts';
import { botsiHandler } from '../shared/lambda/botsi-handler.ts';
import { relayResponse } from '../shared/lambda/http/relay-response.ts';
import { providerApis } from '../shared/lambda/wiring/provider-apis.ts';

export const handler = botsiHandler('send-events', eventsRequest, async (call) =>
  relayResponse(await providerApis.botsi.call('send-events', call), { mayBeEmpty: true }),
);
