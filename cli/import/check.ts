import type { Store } from '../../shared/contract/stores.ts';
import { BadRow } from './bad-row.ts';
import { type ImportedPurchase, purchaseIn } from './purchase.ts';
import { collectRefunds, type FindRefund } from './refunds.ts';
import type { RowResult } from './result.ts';
import type { ReadRow, Row } from './row.ts';
import { SeenTokens } from './seen-tokens.ts';
import { whyUnpaid } from './unpaid.ts';

export interface CheckedRow {
  readonly result: RowResult;
  /** Present when the row is to be sent. */
  readonly purchase?: ImportedPurchase;
}

/** Why a row is skipped, by its own cells or by another row's refund. Throws `BadRow` if that cannot be told. */
function whySkipped(row: ReadRow, findRefund: FindRefund): Pick<RowResult, 'outcome' | 'problem'> | undefined {
  const outcome = whyUnpaid(row);
  if (outcome) return { outcome };
  const refund = findRefund(row);
  if (refund?.isUnreadable)
    throw new BadRow(`line ${refund.line} has the same transaction, and whether it was refunded cannot be read there`);
  return refund && { outcome: 'refunded', problem: `line ${refund.line} says that this transaction was refunded` };
}

/**
 * Reads `allRows` for their refunds, and gives a function that finds the faults that need no gateway. Give that
 * the same rows again, in the file's order: of two with one token, the first wins.
 */
export async function rowChecker(
  allRows: AsyncIterable<Row>,
  fallbackStore: Store | undefined,
  { includeUnpaid = false } = {},
): Promise<(row: Row) => CheckedRow> {
  const findRefund = await collectRefunds(allRows, fallbackStore);
  const seen = new SeenTokens();

  return (row) => {
    const { line } = row;
    if ('problem' in row) return { result: { line, outcome: 'bad', problem: row.problem } };

    const user = row.fields.customer_user_id;
    const customer_user_id = typeof user === 'string' || typeof user === 'number' ? String(user).slice(0, 256) : null;

    let purchase: ImportedPurchase;
    try {
      const skipped = includeUnpaid ? undefined : whySkipped(row, findRefund);
      if (skipped) return { result: { line, ...skipped, customer_user_id } };
      purchase = purchaseIn(row, fallbackStore);
    } catch (error) {
      if (!(error instanceof BadRow)) throw error;
      return { result: { line, outcome: 'bad', customer_user_id, problem: error.message } };
    }

    const result: RowResult = {
      line,
      outcome: 'good',
      store: purchase.store,
      customer_user_id: purchase.customerUserId,
      profile_id: purchase.profileId,
      token_hint: purchase.tokenHint,
      purchase_id: purchase.id,
    };
    const earlier = seen.earlierRow(purchase.id, line);
    if (!earlier) return { result, purchase };
    if (earlier.isSameUser)
      return { result: { ...result, outcome: 'repeated', problem: `the same purchase is on line ${earlier.line}` } };
    const problem = `line ${earlier.line} has the same token under another user, and the earlier line wins`;
    return { result: { ...result, outcome: 'bad', purchase_id: undefined, problem } };
  };
}
