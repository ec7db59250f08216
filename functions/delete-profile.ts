// Serves `DELETE /api/v2/server-side-api/profile/`. The function deletes the user's profile at Adapty and, once Adapty
// confirms that it is gone, erases the user's Adapty purchases and levels from the gateway.

import { createAppleStorage } from '../shared/aws/table/access/apple-data.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { profileHandler } from '../shared/lambda/adapty-handler.ts';
import { deletionResponse } from '../shared/lambda/http/deletion-response.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { deleteProfile } from '../shared/workflows/erasure/delete-profile.ts';

const records = createPurchaseRecords(storage);
const ownerships = createOwnershipStore(storage);
const appleData = createAppleStorage(storage);

export const handler = profileHandler('delete-profile', async (relayPorts, call) => {
  const deletion = await deleteProfile({ ...relayPorts, records, ownerships, appleData }, call);
  return deletionResponse(deletion);
});
