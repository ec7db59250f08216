import type { Status } from '../../shared/contract/purchase.ts';
import type { Store } from '../../shared/contract/stores.ts';

/** `good` stands in for `queued` in a dry run. With `--wait`, a purchase's status takes the place of `queued`. */
export type Outcome =
  'good' | 'queued' | 'already_validated' | 'repeated' | 'never_paid' | 'refunded' | 'bad' | 'interrupted' | Status;

/** What became of one row. The fields are the columns of `--report`. */
export interface RowResult {
  readonly line: number;
  readonly outcome: Outcome;
  readonly store?: Store;
  readonly customer_user_id?: string | null;
  readonly profile_id?: string | null;
  readonly token_hint?: string;
  readonly purchase_id?: string;
  readonly error_code?: string | null;
  readonly problem?: string;
}
