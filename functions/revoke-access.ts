// Serves `POST /api/v2/server-side-api/purchase/profile/revoke/access-level/`, which takes an Adapty level away from a
// user. The function checks the body, relays the request, and gives the caller Adapty's answer. The shared handler also
// updates the user's snapshot and history.

import { revokeRequest } from '../shared/contract/adapty-requests.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { profileRelayHandler } from '../shared/lambda/adapty-handler.ts';

export const handler = profileRelayHandler('revoke-access', (json) => parseInput(revokeRequest, json));
