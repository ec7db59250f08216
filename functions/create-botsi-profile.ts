// Serves `POST /api/v1/web-api/profiles`, which creates a profile at Botsi. The request is relayed, and the caller gets
// Botsi's answer. If Botsi gives none, the gateway keeps the request, so that the user's purchase can still be
// validated.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { quickQueue } from '../shared/aws/purchase-queue.ts';
import { botsiProfileRequest } from '../shared/contract/botsi-requests.ts';
import { userKeyOf } from '../shared/contract/purchase-id.ts';
import { botsiHandler } from '../shared/lambda/botsi-handler.ts';
import { relayResponse } from '../shared/lambda/http/relay-response.ts';
import { providerApis } from '../shared/lambda/wiring/provider-apis.ts';
import { purchaseStorage } from '../shared/lambda/wiring/purchase-storage.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { readBotsiProfile } from '../shared/providers/botsi/read-profile.ts';
import { afterProfileCreated, keepProfileRequest } from '../shared/workflows/purchases/missing-profile.ts';

const ports = { ...runtime, ...purchaseStorage, queue: quickQueue, accessQueue };

export const handler = botsiHandler('create-botsi-profile', botsiProfileRequest, async (call, body) => {
  const userKey = body.customerUserId && userKeyOf(body.customerUserId);
  const readAt = ports.now();
  const reply = await providerApis.botsi.call('create-botsi-profile', call);

  if (reply.outcome === 'failure' || reply.body === null) {
    // If this write fails, the caller gets the gateway's own 503 in place of Botsi's failure, and must send it again.
    if (userKey) await keepProfileRequest(ports, userKey, JSON.stringify(body), readAt);
  } else {
    const profile = readBotsiProfile(reply.body);
    if (profile) await afterProfileCreated(ports, { userKey, profile, readAt });
  }
  return relayResponse(reply);
});
