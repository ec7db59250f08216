import type { Status } from '../contract/purchase.ts';
import type { ProviderName, Store } from '../contract/stores.ts';
import type { PurchaseRecord, RecordKey } from '../rules/purchases/purchase-record.ts';
import type { Ownership } from '../rules/purchases/token-ownership.ts';

/** Reads are consistent: they see every write that has finished. */
export interface PurchaseRecords {
  get(key: RecordKey): Promise<PurchaseRecord | undefined>;
  /** Writes only over the revision that was read, or over nothing. False when someone else got there first. */
  put(record: PurchaseRecord, replacing: PurchaseRecord | undefined): Promise<boolean>;
  /** Deletes both of a purchase's records. */
  delete(id: string): Promise<void>;
  /** The current record of each of the user's purchases. */
  ofUser(userKey: string): Promise<PurchaseRecord[]>;
  /**
   * One page of the user's records that are undecided or have changed since a moment. `count` is how many were looked
   * through, and `next` is to be passed as `after`. Each page is a call of its own, so that a long read does not pass for a hang.
   */
  openOfUser(
    userKey: string,
    since: number,
    after?: string,
  ): Promise<{ open: PurchaseRecord[]; count: number; next: string | undefined }>;
}

export interface OwnershipStore {
  get(tokenKey: string): Promise<Ownership | undefined>;
  /** Writes over nothing, over an earlier claim by this very record, or over exactly `replacing`. */
  put(tokenKey: string, record: PurchaseRecord, replacing: Ownership | undefined): Promise<boolean>;
  /** Deletes the claim if this very record made it, and has not made it again since. */
  free(tokenKey: string, record: PurchaseRecord): Promise<void>;
  /** Puts back the claim that a transfer replaced, on the same condition as `free`. */
  giveBack(former: Ownership, record: PurchaseRecord): Promise<void>;
  /** Lists a purchase under a token, whoever owns it, until a time or for good. */
  addSubmission(tokenKey: string, record: PurchaseRecord, until: number | undefined): Promise<void>;
  /** The ids of the purchases that are listed under a token, or own it. */
  submissions(tokenKey: string, limit: number): Promise<string[]>;
  /** Takes the purchase off the token's list, and deletes the claim if it is this purchase's, however old it is. */
  erase(tokenKey: string, purchaseId: string): Promise<void>;
  /** The tokens that the user owns or has sent, including those whose records have expired. It may lag by a moment. */
  ofUser(provider: ProviderName, userKey: string): Promise<Omit<Ownership, 'revision'>[]>;
}

/** Records of one kind in one status. */
export type RecordGroup = Pick<PurchaseRecord, 'kind' | 'status'>;

/** Finds purchases across users. It may lag behind the records by a moment, so its hits must be confirmed. */
export interface PurchaseIndex {
  /** The list positions below `before` of the records in these groups: at least the newest `limit`, in any order. */
  newest(groups: readonly RecordGroup[], limit: number, before: string | undefined): Promise<string[]>;
}

/** The records, of both kinds, that still need work. It may lag too. */
export interface Backlog {
  /** Those that the sweep should have looked at by `time`, longest overdue first. Without `time`, all of them. */
  due(time?: number): Promise<RecordKey[]>;
  /** Those whose next attempts are furthest away. */
  dueLast(limit: number): Promise<RecordKey[]>;
  /** A store's parked records, earliest deadline first. `place` is where each stands in that order, to pass as `after`; `before` is the latest deadline wanted. */
  parked(
    store: Store,
    range: { after?: string | undefined; before?: number | undefined; limit: number },
  ): Promise<(RecordKey & { place: string })[]>;
  /** The end of that line, last first. These were sent most recently. */
  parkedLast(store: Store, limit: number): Promise<RecordKey[]>;
  oldestPendingOpenedAt(): Promise<number | undefined>;
  /** Stops at `limit`, so that a large backlog takes no longer. */
  count(status: Status, limit: number): Promise<number>;
}
