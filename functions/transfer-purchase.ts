import { replayHandler } from '../shared/lambda/replay-handler.ts';
import { transferPurchase } from '../shared/workflows/purchases/operator-actions.ts';

export const handler = replayHandler('transfer-purchase', transferPurchase);
