import { records } from '../shared/aws/table/purchase-records.ts';
import { claims } from '../shared/aws/table/token-claims.ts';
import { profileHandler } from '../shared/lambda/adapty-handler.ts';
import { deletionResponse } from '../shared/lambda/http/deletion-response.ts';
import { deleteProfile } from '../shared/workflows/erasure/delete-profile.ts';

export const handler = profileHandler('delete-profile', async (relayPorts, call) => {
  const deletion = await deleteProfile({ ...relayPorts, records, claims }, call);
  return deletionResponse(deletion);
});
