// Serves `POST /api/v2/server-side-api/purchase/profile/grant/access-level/`, which grants a user an Adapty level
// without payment. The function checks the body, relays the request, and gives the caller Adapty's answer. The shared
// handler also updates the user's snapshot and history.

import { grantRequest } from '../shared/contract/adapty-requests.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { profileRelayHandler } from '../shared/lambda/adapty-handler.ts';

export const handler = profileRelayHandler('grant-access', (json) => parseInput(grantRequest, json));
