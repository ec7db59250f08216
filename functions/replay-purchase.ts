// Serves `POST /v1/purchases/{id}/replay`, with which an operator has one purchase tried again now. The function
// enqueues the purchase for the retry worker and answers 202. Replaying a validated purchase starts a revalidation.

import { replayHandler } from '../shared/lambda/replay-handler.ts';
import { replayPurchase } from '../shared/workflows/purchases/operator-actions.ts';

export const handler = replayHandler('replay-purchase', replayPurchase);
