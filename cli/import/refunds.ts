// An export of events has one row for a payment and another for its refund, in either order. So the import reads the
// whole file for refunds before it sends anything. Otherwise the payment's row would be sent, and could give access.

import { hash } from 'node:crypto';
import type { Store } from '../../shared/contract/stores.ts';
import { BadRow } from './bad-row.ts';
import { storeIn } from './purchase.ts';
import type { ReadRow, Row } from './row.ts';
import { whyUnpaid } from './unpaid.ts';

/** A row that marks a transaction as refunded, or may do so in a cell that cannot be read. */
export interface Refund {
  readonly line: number;
  readonly isUnreadable: boolean;
}

/** Gives the refund that the file has for this row's transaction, if it has one. */
export type FindRefund = (row: ReadRow) => Refund | undefined;

const given = (cells: unknown[]): string[] => cells.flatMap((cell) => (cell === undefined ? [] : String(cell)));
const paymentIdsIn = ({ fields }: ReadRow): string[] =>
  given([fields.transaction_id, fields.payment_intent_id, fields.invoice_id]);
const tokensIn = ({ fields }: ReadRow): string[] =>
  given([fields.token, fields.paddle_token, fields.stripe_token, fields.subscription_id]);

/**
 * The ids of what a refund's row is about. A subscription's id or Google's token counts only if the row names no single
 * payment. Otherwise one refunded month would hold back a subscriber who has paid for the others.
 */
function refundedIdsIn(row: ReadRow): string[] {
  const [payments, tokens] = [paymentIdsIn(row), tokensIn(row)];
  const paymentTokens = tokens.filter((token) => /^(txn_|pi_|\d+$)/.test(token));
  return payments.length + paymentTokens.length > 0 ? [...payments, ...paymentTokens] : tokens;
}

function refundIn(row: ReadRow): Refund | undefined {
  try {
    return whyUnpaid(row) === 'refunded' ? { line: row.line, isUnreadable: false } : undefined;
  } catch (error) {
    if (error instanceof BadRow) return { line: row.line, isUnreadable: true };
    throw error;
  }
}

/** Ids are kept as hashes, because a string that was cut from the file keeps its whole chunk in memory. */
const keyOf = (store: Store | undefined, id: string): string => hash('sha256', `${store} ${id}`, 'base64');

/** Reads all the rows, and remembers their refunds. One whose row names no store counts in every store. */
export async function collectRefunds(rows: AsyncIterable<Row>, fallbackStore: Store | undefined): Promise<FindRefund> {
  const refunds = new Map<string, Refund>();
  for await (const row of rows) {
    if ('problem' in row) continue;
    const refund = refundIn(row);
    if (refund) for (const id of refundedIdsIn(row)) refunds.set(keyOf(storeIn(row, fallbackStore), id), refund);
  }
  return (row) => {
    if (refunds.size === 0) return undefined;
    const store = storeIn(row, fallbackStore);
    return [...paymentIdsIn(row), ...tokensIn(row)]
      .map((id) => refunds.get(keyOf(store, id)) ?? refunds.get(keyOf(undefined, id)))
      .find((refund) => refund !== undefined);
  };
}
