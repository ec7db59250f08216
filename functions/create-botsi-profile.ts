// Serves `POST /api/v1/web-api/profiles`, which creates a profile at Botsi. The request is relayed, and the caller gets
// Botsi's answer. The gateway also stores which user the profile belongs to, and any levels that Botsi reports for it.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { botsiProfileRequest } from '../shared/contract/botsi-requests.ts';
import { botsiHandler } from '../shared/lambda/botsi-handler.ts';
import { relayResponse } from '../shared/lambda/http/relay-response.ts';
import { providerApis } from '../shared/lambda/wiring/provider-apis.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { readBotsiProfile } from '../shared/providers/botsi/read-profile.ts';
import { saveCreatedProfile } from '../shared/workflows/access/botsi/save-answer.ts';
import { logSnapshotNotSaved } from '../shared/workflows/access/request-sync.ts';

const ports = { ...runtime, snapshots: createSnapshotStore(storage), accessQueue };

export const handler = botsiHandler('create-botsi-profile', botsiProfileRequest, async (call) => {
  const readAt = ports.now();
  const response = relayResponse(await providerApis.botsi.call('create-botsi-profile', call));
  const profile = readBotsiProfile(response.body);
  // Botsi has created the profile by now, so a failure to store it is only logged, and does not fail the request.
  if (profile) await saveCreatedProfile(ports, profile, readAt).catch(logSnapshotNotSaved(ports));
  return response;
});
