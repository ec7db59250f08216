import { createTokenClaims } from '../shared/aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { profileHandler } from '../shared/lambda/adapty-handler.ts';
import { deletionResponse } from '../shared/lambda/http/deletion-response.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { deleteProfile } from '../shared/workflows/erasure/delete-profile.ts';

const records = createPurchaseRecords(storage);
const claims = createTokenClaims(storage);

export const handler = profileHandler('delete-profile', async (relayPorts, call) => {
  const deletion = await deleteProfile({ ...relayPorts, records, claims }, call);
  return deletionResponse(deletion);
});
