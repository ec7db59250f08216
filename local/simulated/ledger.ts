import { Journal } from '../journal.ts';

/** One token that a simulated provider has validated for one user. */
export interface LedgerEntry {
  readonly store: string;
  readonly user: string;
  /** The store's id for the purchase. For Apple, it is the transaction id, so each renewal has its own entry. */
  readonly token: string;
}

/**
 * A simulated provider's list of the purchases that it has validated, against which tests compare the gateway's
 * records. A token has one entry for each user, however often it was validated. `Journal` is a map that is kept in a
 * file, so the ledger survives a restart.
 */
export class Ledger extends Journal<LedgerEntry> {
  has({ store, user, token }: LedgerEntry): boolean {
    return this.get(JSON.stringify({ store, user, token })) !== undefined;
  }

  /** Adds an entry, unless the ledger already has it. */
  book({ store, user, token }: LedgerEntry): void {
    const entry = { store, user, token };
    if (!this.has(entry)) this.set(JSON.stringify(entry), entry);
  }
}
