// Serves Adapty's less used routes, which share this one function: virtual currency, paywalls, refund saver settings,
// integration identifiers and the v1 profile API. They are the operations with `isProxied` in
// shared/contract/operations.ts.
//
// Each request is relayed to Adapty, and the caller gets Adapty's answer. Deleting a v1 profile also erases the user's
// Adapty purchases and levels from the gateway.

import { createAppleStorage } from '../shared/aws/table/access/apple-data.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { anyObject, v1ProfileRequest } from '../shared/contract/adapty-requests.ts';
import { operations } from '../shared/contract/operations.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { profileHandler, profileRelayHandler } from '../shared/lambda/adapty-handler.ts';
import { deletionResponse } from '../shared/lambda/http/deletion-response.ts';
import { proxyHandler } from '../shared/lambda/proxy-handler.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { deleteV1Profile } from '../shared/workflows/erasure/delete-v1-profile.ts';

const records = createPurchaseRecords(storage);
const ownerships = createOwnershipStore(storage);
const appleData = createAppleStorage(storage);

export const handler = proxyHandler('adapty', (name) => {
  if (name === 'delete-v1-profile') {
    return profileHandler(name, async (relayPorts, call) =>
      deletionResponse(await deleteV1Profile({ ...relayPorts, records, ownerships, appleData }, call)),
    );
  }
  if (operations[name].method === 'GET') return profileRelayHandler(name);

  // Adapty judges these bodies, so the gateway requires only a JSON object. The exception is the user id in a new v1
  // profile, which is checked like any other user id.
  const schema = name === 'create-v1-profile' ? v1ProfileRequest : anyObject;
  return profileRelayHandler(name, (json) => parseInput(schema, json), { mayBeEmpty: true });
});
