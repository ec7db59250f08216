// Serves `POST /v1/purchases/{id}/transfer`, with which an operator makes this purchase's user the owner of its token,
// whoever owned it before. The purchase is then replayed, and the answer is a 202.

import { replayHandler } from '../shared/lambda/replay-handler.ts';
import { transferPurchase } from '../shared/workflows/purchases/operator-actions.ts';

export const handler = replayHandler('transfer-purchase', transferPurchase);
