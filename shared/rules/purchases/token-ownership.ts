// Decides which tokens a purchase owns, and whether a stored ownership still counts. Providers ask for no proof of who
// paid, so without ownership anyone who learned a token could submit it as their own.
// `workflows/purchases/token-ownership.ts` reads and writes the ownerships.
//
// For example, the Paddle token `txn_1` is submitted for Ada, so her purchase owns it, and a submission of it for Bob
// gets 409. If her purchase is rejected, its ownership is abandoned and Bob can take the token. If her purchase is
// validated, the token stays hers even after her record has expired.

import { tokenKeyInId, tokenKeyOf } from '../../contract/purchase-id.ts';
import type { PurchaseRecord } from './purchase-record.ts';

/** Says which purchase, and so which user, a token belongs to. */
export interface Ownership {
  readonly tokenKey: string;
  readonly purchaseId: string;
  /**
   * The revision that the purchase's record had when it last wrote this ownership. A record's revisions start at its
   * creation time in epoch milliseconds, so a revision can be compared with `createdAt`.
   */
  readonly revision: number;
}

/** An ownership that a transfer replaced. `hadRecord` is false if its purchase's record had already expired by then. */
export type FormerOwnership = PurchaseRecord['transferredFrom'][number];

/**
 * The keys of a purchase's tokens. Most purchases have one. An App Store purchase has its transaction and its original
 * transaction, and the original comes first because all renewals of the subscription share it.
 */
export function tokenKeysOf({ id, store, request }: Pick<PurchaseRecord, 'id' | 'store' | 'request'>): string[] {
  const fromRequest = (request?.tokens ?? []).map((token) => tokenKeyOf(store, token));
  return [...new Set([...fromRequest.reverse(), tokenKeyInId(id)])];
}

/**
 * Whether the purchase that took an ownership has given it up, by being rejected. `owner` is that purchase's validation
 * record. An ownership that has no record, or is older than the record, comes from a validated record that has since
 * expired, and so it still counts.
 */
export const isAbandoned = (ownership: Ownership, owner: PurchaseRecord | undefined): boolean =>
  owner?.status === 'rejected' && ownership.revision >= owner.createdAt;

/**
 * The ownership that a transfer to this record replaced, for as long as the transfer can still be undone. Validation
 * makes a transfer final, so a validated record gives undefined.
 */
export function ownershipBeforeTransfer(
  record: PurchaseRecord | undefined,
  tokenKey: string,
): FormerOwnership | undefined {
  return record?.status === 'validated'
    ? undefined
    : record?.transferredFrom.find((ownership) => ownership.tokenKey === tokenKey);
}

/**
 * Whether a purchase that an operator transferred a token to has been validated or rejected, and the former owner has
 * yet to be dealt with: their access must be refreshed, or their token given back.
 */
export const hasTransferToFinish = ({ status, transferredFrom }: PurchaseRecord): boolean =>
  transferredFrom.length > 0 && (status === 'validated' || status === 'rejected');
