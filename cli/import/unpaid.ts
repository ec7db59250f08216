// Exports list failed and refunded payments beside good ones.

import { squash } from './columns.ts';
import type { ReadRow } from './row.ts';

const words = (list: string): Set<string> => new Set(list.split(' ').map(squash));

// https://docs.stripe.com/payments/paymentintents/lifecycle
// https://developer.paddle.com/api-reference/transactions/overview
const NEVER_PAID = words(
  'failed declined blocked draft ready billed uncaptured incomplete incomplete_expired requires_payment_method requires_confirmation requires_action requires_capture',
);
/** A subscription with one of these was paid for earlier, and may still give access. A single payment was not. */
const NEVER_PAID_IF_PAYMENT = words('canceled cancelled past_due unpaid');
const REFUNDED = words('refunded fully_refunded subscription_refunded non_subscription_purchase_refunded');
const NO = words('false no 0');

/** Only a store's own export is sure to give the status of the payment, and not that of its subscription. */
const isOnePayment = ({ fields, layout }: ReadRow): boolean =>
  layout.store !== undefined && /^(txn|pi|ch|py)_/.test(String(fields.transaction_id));

/** Undefined unless the row itself says that the customer has not paid. */
export function whyUnpaid(row: ReadRow): 'never_paid' | 'refunded' | undefined {
  const { status: written = '', refunded_at: refund = false } = row.fields;
  const status = squash(String(written));
  if (REFUNDED.has(status) || !NO.has(squash(String(refund)))) return 'refunded';
  return NEVER_PAID.has(status) || (NEVER_PAID_IF_PAYMENT.has(status) && isOnePayment(row)) ? 'never_paid' : undefined;
}
