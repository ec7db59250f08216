import type { Store } from '../../shared/contract/stores.ts';
import { BadRow } from './bad-row.ts';
import { type ImportedPurchase, purchaseIn } from './purchase.ts';
import type { RowResult } from './result.ts';
import type { Row } from './row.ts';
import { SeenTokens } from './seen-tokens.ts';
import { whyUnpaid } from './unpaid.ts';

export interface CheckedRow {
  readonly result: RowResult;
  /** Present when the row is to be sent. */
  readonly purchase?: ImportedPurchase;
}

/** Finds the faults that need no gateway. Give it rows in the file's order: of two with one token, the first wins. */
export function rowChecker(fallbackStore: Store | undefined, { includeUnpaid = false } = {}): (row: Row) => CheckedRow {
  const seen = new SeenTokens();

  return (row) => {
    const { line } = row;
    if ('problem' in row) return { result: { line, outcome: 'bad', problem: row.problem } };

    const user = row.fields.customer_user_id;
    const customer_user_id = typeof user === 'string' || typeof user === 'number' ? String(user).slice(0, 256) : null;
    const skipped = includeUnpaid ? undefined : whyUnpaid(row);
    if (skipped) return { result: { line, outcome: skipped, customer_user_id } };

    let purchase: ImportedPurchase;
    try {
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
