// Exports list failed and refunded payments beside good ones.

import { squash } from './columns.ts';
import type { ReadRow } from './row.ts';

const words = (list: string): Set<string> => new Set(list.split(' ').map(squash));

// https://docs.stripe.com/payments/paymentintents/lifecycle
// https://developer.paddle.com/api-reference/transactions/overview
const NEVER_PAID = words(
  'failed declined draft uncaptured incomplete incomplete_expired requires_payment_method requires_confirmation requires_action requires_capture',
);
/** These say so only of a single payment. A cancelled subscription, for one, was paid for and may still give access. */
const NEVER_PAID_IF_PAYMENT = words('canceled cancelled past_due unpaid ready billed blocked');
const REFUNDED = words('refunded fully_refunded subscription_refunded non_subscription_purchase_refunded');
/** A flag, a date or a Unix time. Databases write "never" as the year 0 or 1, or as 1970. */
const SHOWS_REFUND = /^(t|true|y|yes|1|[1-9]\d{9,}(\.\d+)?)$|\b20\d\d\b/i;

/** Only a store's own export is sure to give the status of the payment, and not that of its subscription. */
const isOnePayment = ({ fields, layout }: ReadRow): boolean =>
  layout.store !== undefined && /^(txn|pi|ch|py)_/.test(String(fields.transaction_id));

/** Undefined unless the row itself says that the customer has not paid. */
export function whyUnpaid(row: ReadRow): 'never_paid' | 'refunded' | undefined {
  const { status: written = '', refunded_at: refund = '' } = row.fields;
  const status = squash(String(written));
  if (REFUNDED.has(status) || SHOWS_REFUND.test(String(refund))) return 'refunded';
  return NEVER_PAID.has(status) || (NEVER_PAID_IF_PAYMENT.has(status) && isOnePayment(row)) ? 'never_paid' : undefined;
}
