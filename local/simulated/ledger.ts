import { Journal } from '../journal.ts';

export interface LedgerEntry {
  readonly store: string;
  readonly user: string;
  /** For Apple, the transaction id. */
  readonly token: string;
}

/** The sales that a stand-in has validated. A token is listed once for each user, however often it was sent. */
export class Ledger extends Journal<LedgerEntry> {
  has({ store, user, token }: LedgerEntry): boolean {
    return this.get(JSON.stringify({ store, user, token })) !== undefined;
  }

  book({ store, user, token }: LedgerEntry): void {
    const entry = { store, user, token };
    if (!this.has(entry)) this.set(JSON.stringify(entry), entry);
  }
}
