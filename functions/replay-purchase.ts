import { replayHandler } from '../shared/lambda/replay-handler.ts';
import { replayPurchase } from '../shared/workflows/purchases/operator-actions.ts';

export const handler = replayHandler('replay-purchase', replayPurchase);
