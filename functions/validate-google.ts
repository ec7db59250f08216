// Serves `POST /api/v1/web-api/purchases/play-store/validate`, to which a backend submits a Google Play purchase. The
// shared handler records the purchase and has Botsi validate it. If Botsi gives no verdict, the caller gets a 202 and
// the retry worker takes over.

import { validateHandler } from '../shared/lambda/validate-handler.ts';

export const handler = validateHandler('play_store');
