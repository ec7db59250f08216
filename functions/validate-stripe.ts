// Serves `POST /api/v1/sdk/purchase/stripe/token/validate/`, to which a backend submits a Stripe purchase. The shared
// handler records the purchase and has Adapty validate it. If Adapty gives no verdict, the caller gets a 202 and the
// retry worker takes over.

import { validateHandler } from '../shared/lambda/validate-handler.ts';

export const handler = validateHandler('stripe');
