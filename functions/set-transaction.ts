// Serves `POST /api/v2/server-side-api/purchase/set/transaction/`, with which a backend records a transaction in a
// user's Adapty profile. The function checks the body, relays the request, and gives the caller Adapty's answer. The
// shared handler also updates the user's snapshot and history.

import { transactionRequest } from '../shared/contract/adapty-requests.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { profileRelayHandler } from '../shared/lambda/adapty-handler.ts';

export const handler = profileRelayHandler('set-transaction', (json) => parseInput(transactionRequest, json));
