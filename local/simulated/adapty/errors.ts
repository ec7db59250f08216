// The simulated Adapty's error answers. Most are built as a `Refusal`: an exception that the server catches and sends
// as the answer to the request.
import type * as z from 'zod';
import type { Fault } from '../faults.ts';
import { htmlPage, type ProviderResponse, Refusal } from '../provider-server.ts';

/** The `source` that Adapty gives for an error that is about no particular field. */
const GENERAL = 'non_field_errors';

/**
 * For each error code that Adapty documents: the HTTP status, the `source` (the field at fault) and a message.
 * https://github.com/adaptyteam/adapty-docs/blob/f205cb6/src/api-reference/specs/adapty-api.yaml
 */
const documented = {
  not_authenticated: [401, GENERAL, 'The API key was not accepted'],
  profile_does_not_exist: [404, null, 'Profile not found'],
  parse_error: [400, null, 'The JSON could not be parsed'],
  rate_limited: [429, null, 'Too many requests'],
  feature_not_enabled: [403, null, 'Virtual currency is not enabled for this app'],
  idempotency_in_flight: [409, null, 'A request with this key is still under way'],
  paid_access_level_does_not_exist: [400, GENERAL, 'No access level has this id'],
  profile_paid_access_level_does_not_exist: [400, GENERAL, 'The profile does not have this access level'],
  revocation_date_more_than_expiration_date: [400, 'revoke_at', 'The revocation is later than the expiry'],
  no_products_found: [400, GENERAL, 'No products found'],
  paddle_api_key_not_found: [400, GENERAL, 'Paddle API key not found'],
  invalid_paddle_credentials_or_purchase_not_found: [400, GENERAL, 'Invalid Paddle credentials or purchase not found'],
  expires_date_error: [400, 'expires_at', 'Must be after purchased_at'],
  originally_purchased_date_error: [400, 'originally_purchased_at', 'Must not be after purchased_at'],
  billing_issue_detected_at_date_comparison_error: [400, 'billing_issue_detected_at', 'Must be after purchased_at'],
  renew_status_changed_date_error: [400, 'renew_status_changed_at', 'Must be after purchased_at'],
  refund_date_error: [400, 'refunded_at', 'Must be after purchased_at'],
  refund_fields_error: [400, 'refunded_at', 'Goes together with the cancellation reason refund'],
  grace_period_expires_date_error: [400, 'grace_period_expires_at', 'Must not be before expires_at'],
  grace_period_billing_error: [400, 'grace_period_billing_error', 'A grace period needs billing_issue_detected_at'],
  family_share_price_error: [400, 'is_family_shared', 'A shared purchase has price 0'],
  free_trial_price_error: [400, 'offer_type', 'A free trial has price 0'],
  missing_offer_id: [400, 'offer_category', 'This kind of offer needs an id'],
  one_time_purchase_trial_error: [400, 'offer.type', 'A one-time purchase has no trial'],
  store_transaction_id_error: [400, 'store_transaction_id', 'Must equal store_original_transaction_id'],
} as const;

export type ErrorCode = keyof typeof documented;

/** Builds an error in Adapty's usual shape, with any code. `source` names the field at fault, if there is one. */
export function fieldError(code: string, source: string | null, messages: string[], status = 400): Refusal {
  return new Refusal({
    status,
    body: { errors: [{ source, errors: messages }], error_code: code, status_code: status },
  });
}

/** Builds one of the documented errors. `otherStatus` replaces its usual HTTP status. */
export function adaptyError(code: ErrorCode, otherStatus?: number): Refusal {
  const [status, source, message] = documented[code];
  return fieldError(code, source, [message], otherStatus ?? status);
}

/** Builds an error of Adapty's Stripe route, which has a shape of its own with no error code. */
export function stripeError(pointer: string, detail: string): Refusal {
  return new Refusal({ status: 400, body: { errors: [{ detail, source: { pointer }, status: '400' }] } });
}

/**
 * Builds the answer for a fault, which is a failure that a test has turned on. A fault with a `code` gets that
 * documented error, and an unknown code throws. Any other fault gets an answer that suits its `status`, or 500 by
 * default.
 */
export function errorFor({ code, status }: Fault): ProviderResponse {
  if (code !== undefined) {
    if (!Object.hasOwn(documented, code)) throw new Error(`Adapty's codes are: ${Object.keys(documented).join(', ')}`);
    return adaptyError(code as ErrorCode, status).response;
  }
  if (status === 401) return adaptyError('not_authenticated').response;
  if (status === 429) return adaptyError('rate_limited').response;
  if (status === 403) return { status, body: 'Forbidden', headers: { 'Content-Type': 'text/plain' } };
  return status === undefined || status >= 500 || status < 400
    ? htmlPage(status ?? 500)
    : fieldError('value_error', null, ['Refused'], status).response;
}

/** Parses the input, or refuses the request with Adapty's error for the first bad field. */
export function check<Schema extends z.ZodType>(schema: Schema, input: unknown, status = 400): z.output<Schema> {
  const result = schema.safeParse(input, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw fieldError(
    issue?.input === undefined ? 'missing' : 'value_error',
    issue?.path.join('.') || null,
    [issue?.message ?? ''],
    status,
  );
}
