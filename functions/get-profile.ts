// Serves `GET /api/v2/server-side-api/profile/`, which reads a user's profile at Adapty. The request is relayed, and
// the caller gets Adapty's answer.

import { profileRelayHandler } from '../shared/lambda/adapty-handler.ts';

export const handler = profileRelayHandler('get-profile');
