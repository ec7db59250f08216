// Decides whether the simulated Adapty accepts a request to validate a Paddle or Stripe token. It accepts any token
// with the right prefix, unless the token contains `invalid`, which is how a test gets a refusal. server.ts then gives
// the purchase to the user.
import * as z from 'zod';
import type { LedgerEntry } from '../ledger.ts';
import { adaptyError, check, stripeError } from './errors.ts';

const paddleSchema = z.object({ customer_user_id: z.string(), paddle_token: z.string() });
const stripeSchema = z.object({
  data: z.object({
    type: z.literal('stripe_receipt_validation_result'),
    attributes: z.object({ customer_user_id: z.string(), stripe_token: z.string() }),
  }),
});

// Each pattern also accepts the token in Adapty's sample request, so that the sample works as it is printed.
const PADDLE_TOKEN = /^(txn_|sub_|live_7d279f61a3339fed520f7cd8c08$)/;
const STRIPE_TOKEN = /^(sub_|pi_|<YOUR_STRIPE_TOKEN>$)/;

/** Reads the user and the token from a Paddle validation, or throws Adapty's refusal. */
export function readPaddlePurchase(body: unknown): LedgerEntry {
  const { customer_user_id: user, paddle_token: token } = check(paddleSchema, body);
  if (!PADDLE_TOKEN.test(token) || token.includes('invalid'))
    throw adaptyError('invalid_paddle_credentials_or_purchase_not_found');
  return { store: 'paddle', user, token };
}

/** Reads the user and the token from a Stripe validation, or throws Adapty's refusal. */
export function readStripePurchase(body: unknown): LedgerEntry {
  const parsed = stripeSchema.safeParse(body);
  if (!parsed.success) throw stripeError(`/${parsed.error.issues[0]?.path.join('/')}`, 'none is not an allowed value');
  const { customer_user_id: user, stripe_token: token } = parsed.data.data.attributes;
  if (!STRIPE_TOKEN.test(token) || token.includes('invalid'))
    throw stripeError('/data/attributes/stripe_token', `No such object: ${token}`);
  return { store: 'stripe', user, token };
}
