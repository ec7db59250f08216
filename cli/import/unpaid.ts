// Exports list failed and refunded payments beside good ones.

import { BadRow } from './bad-row.ts';
import { readHasHappened } from './cell-values.ts';
import { squash } from './columns.ts';
import { type ReadRow, refuseFailedFormulas } from './row.ts';

const words = (list: string): Set<string> => new Set(list.split(' ').map(squash));

// https://docs.stripe.com/payments/paymentintents/lifecycle
// https://developer.paddle.com/api-reference/transactions/overview
const NEVER_PAID = words(
  'failed declined draft uncaptured incomplete incomplete_expired requires_payment_method requires_confirmation requires_action requires_capture',
);
/** These say so only of a single payment. A cancelled subscription, for one, was paid for and may still give access. */
const NEVER_PAID_IF_PAYMENT = words('canceled cancelled past_due unpaid ready billed blocked');
const REFUNDED = words('refund refunded fully_refunded subscription_refunded non_subscription_purchase_refunded');

/** Only a store's own export is sure to give the status of the payment, and not that of its subscription. */
const isOnePayment = ({ fields, layout }: ReadRow): boolean =>
  layout.store !== undefined && /^(txn|pi|ch|py)_/.test(String(fields.transaction_id));

function showsRefund(cell: unknown): boolean {
  if (cell === undefined) return false;
  const text = typeof cell === 'object' ? JSON.stringify(cell) : String(cell);
  const isRefunded = REFUNDED.has(squash(text)) || readHasHappened(cell);
  if (isRefunded !== undefined) return isRefunded;
  throw new BadRow(
    `refunded_at is ${text.slice(0, 60)}, which is neither a date nor true or false. Write it as 2027-01-31, or leave it empty if there was no refund`,
  );
}

/**
 * Undefined unless the row itself says that the customer has not paid. Throws `BadRow` if what it says cannot be read,
 * since sending the row could then give access for a refunded payment.
 */
export function whyUnpaid(row: ReadRow): 'never_paid' | 'refunded' | undefined {
  const status = squash(String(row.fields.status ?? ''));
  if (REFUNDED.has(status) || showsRefund(row.fields.refunded_at)) return 'refunded';
  refuseFailedFormulas(row, ['status', 'refunded_at']);
  return NEVER_PAID.has(status) || (NEVER_PAID_IF_PAYMENT.has(status) && isOnePayment(row)) ? 'never_paid' : undefined;
}
