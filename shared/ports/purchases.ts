// The ports through which workflows store and find purchases: their records, the ownership of their tokens, and the
// backlog. `shared/aws/table/purchases/` implements them. Times are epoch milliseconds.
//
// A position is a string that joins a time and a purchase's id, and sorts by time. Positions serve as paging cursors.

import type { Status } from '../contract/purchase.ts';
import type { ProviderName, Store } from '../contract/stores.ts';
import type { PurchaseRecord, RecordKey } from '../rules/purchases/purchase-record.ts';
import type { Ownership } from '../rules/purchases/token-ownership.ts';

/** Keeps each purchase's validation record and revalidation record. Reads see every write that has finished. */
export interface PurchaseRecords {
  get(key: RecordKey): Promise<PurchaseRecord | undefined>;
  /**
   * Stores a record, if the stored one still has the revision of `replacing`, which is the record that the caller read.
   * If `replacing` is undefined, nothing may be stored yet. Returns false if someone else has written first.
   */
  put(record: PurchaseRecord, replacing: PurchaseRecord | undefined): Promise<boolean>;
  /** Deletes both of a purchase's records. */
  delete(id: string): Promise<void>;
  /**
   * One record for each of the user's purchases: the one that says how it stands, which is usually its revalidation if
   * it has one.
   */
  ofUser(userKey: string): Promise<PurchaseRecord[]>;
  /**
   * One page of the user's open records, which are those that are undecided or have changed at `since` or later.
   * `count` is how many records were read to find them. Pass `next` as `after` to get the next page.
   *
   * The caller fetches each page itself, so that its time limit applies to one page at a time. Otherwise reading a user
   * with many purchases could be taken for a hanging table.
   */
  openOfUser(
    userKey: string,
    since: number,
    after?: string,
  ): Promise<{ open: PurchaseRecord[]; count: number; next: string | undefined }>;
}

/** Keeps each token's ownership, and a list of the purchases that were submitted with the token, for searches. */
export interface OwnershipStore {
  get(tokenKey: string): Promise<Ownership | undefined>;
  /**
   * Makes `record`'s purchase the token's owner. It succeeds if the token has no ownership, has one that this same
   * record wrote earlier, or still has exactly `replacing`. Otherwise it returns false.
   */
  put(tokenKey: string, record: PurchaseRecord, replacing: Ownership | undefined): Promise<boolean>;
  /**
   * Deletes the token's ownership, if this same record wrote it and has not written it again since `record` was read.
   */
  free(tokenKey: string, record: PurchaseRecord): Promise<void>;
  /** Undoes a transfer to `record` by restoring the `former` ownership, under the same condition as `free`. */
  giveBack(former: Ownership, record: PurchaseRecord): Promise<void>;
  /**
   * Adds a purchase to the token's list, whoever owns the token. It stays until `until`, or for ever if that is
   * undefined.
   */
  addSubmission(tokenKey: string, record: PurchaseRecord, until: number | undefined): Promise<void>;
  /** The ids of the purchases that are on the token's list or own the token. An id can come twice. */
  submissions(tokenKey: string, limit: number): Promise<string[]>;
  /**
   * Takes the purchase off the token's list. It also deletes the token's ownership if that names this purchase,
   * whichever record wrote it.
   */
  erase(tokenKey: string, purchaseId: string): Promise<void>;
  /**
   * The tokens that the user owns or has submitted for this provider, even if their records have expired. It reads an
   * index, which may miss a very recent write.
   */
  ofUser(provider: ProviderName, userKey: string): Promise<Omit<Ownership, 'revision'>[]>;
}

/** A backend's request to create a Botsi profile, which has failed and is kept to be sent again. */
export interface ProfileRequest {
  /** The request's JSON text, which holds personal data. Undefined once Botsi has accepted or refused it. */
  readonly body?: string | undefined;
  /** When the backend made the request. */
  readonly requestedAt: number;
  /** When the latest call that sent it ended, or will have ended. A 404 from before then may be out of date. */
  readonly sendEndsAt?: number | undefined;
}

/** Keeps at most one request to create a Botsi profile for each user. */
export interface ProfileRequests {
  get(userKey: string): Promise<ProfileRequest | undefined>;
  /** Keeps a request for 30 days, unless a later one is kept already. */
  keep(userKey: string, body: string, requestedAt: number): Promise<void>;
  /** Takes the sole right to send the request until `endsAt`. Returns false if it has changed since it was `read`. */
  beginSend(userKey: string, read: ProfileRequest, endsAt: number): Promise<boolean>;
  /** Gives that right up, and leaves the request to be sent again. */
  endSend(userKey: string): Promise<void>;
  /** Removes the request's body, if one is kept. With `requestedAt`, a request from another time stays. */
  discard(userKey: string, requestedAt?: number): Promise<void>;
  /** Removes every trace of it, for an erasure. */
  erase(userKey: string): Promise<void>;
}

/** Google's word that it has taken a token back. */
export interface GoogleVoid {
  readonly voidedAt: number;
  /** True for the full refund of a one-time purchase, and false for a subscription's revocation. */
  readonly isRefund: boolean;
}

/** Keeps Google's voids by token key, apart from any purchase, since a void can arrive before its purchase does. */
export interface GoogleVoids {
  get(tokenKey: string): Promise<GoogleVoid | undefined>;
  /** Stores a void, unless one from the same time or later is stored already. */
  save(tokenKey: string, voided: GoogleVoid): Promise<void>;
}

/** All the records that have one kind and one status, such as pending revalidations. */
export type RecordGroup = Pick<PurchaseRecord, 'kind' | 'status'>;

/**
 * Finds the purchases of all users by status. It reads an index, which may lag slightly behind the records, so the
 * caller must read each record to confirm its status.
 */
export interface PurchaseIndex {
  /**
   * The positions of the newest records in these groups, by when they were opened. With `before`, it gives only
   * positions below that one. The result includes the newest `limit`, but may have more, and is in no particular order.
   */
  newest(groups: readonly RecordGroup[], limit: number, before: string | undefined): Promise<string[]>;
}

/**
 * Finds the validation and revalidation records that still need work. It reads indexes, which may lag slightly behind
 * the records.
 */
export interface Backlog {
  /**
   * The records that the sweep should have picked up before `time`, longest overdue first. Without `time`, it also
   * gives those that are not due yet. Parked records are left out.
   */
  due(time?: number): Promise<RecordKey[]>;
  /** The `limit` records whose next attempts are furthest away. Parked records are left out. */
  dueLast(limit: number): Promise<RecordKey[]>;
  /**
   * A store's parked records, ordered by their deadline for giving up, earliest first. `position` is a record's
   * position in that order, and can be passed as `after` to continue from there. `before` leaves out records with a
   * later deadline.
   */
  parked(
    store: Store,
    range: { after?: string | undefined; before?: number | undefined; limit: number },
  ): Promise<(RecordKey & { position: string })[]>;
  /** A store's parked records with the latest deadlines, latest first. They are the most recently submitted ones. */
  parkedLast(store: Store, limit: number): Promise<RecordKey[]>;
  /** When the record that has been pending longest became pending, or undefined if none is pending. */
  oldestPendingOpenedAt(): Promise<number | undefined>;
  /** How many records have this status. It stops counting at `limit`, so that a large backlog does not make it slow. */
  count(status: Status, limit: number): Promise<number>;
}
