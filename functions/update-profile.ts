// Serves `PATCH /api/v2/server-side-api/profile/`, which updates a profile at Adapty. The function checks the body,
// relays the request, and gives the caller Adapty's answer. Whole numbers in custom attributes are sent as `30.0`,
// because Adapty refuses `30`.

import { profileRequest, withFloatAttributes } from '../shared/contract/adapty-requests.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { profileRelayHandler } from '../shared/lambda/adapty-handler.ts';

export const handler = profileRelayHandler('update-profile', (json) =>
  withFloatAttributes(parseInput(profileRequest, json)),
);
