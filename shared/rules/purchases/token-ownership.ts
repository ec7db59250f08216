import { tokenKeyInId, tokenKeyOf } from '../../contract/purchase-id.ts';
import type { PurchaseRecord } from './purchase-record.ts';

/** Says which purchase, and so which user, a token belongs to. */
export interface Ownership {
  readonly tokenKey: string;
  readonly purchaseId: string;
  /** The revision that the purchase's record had when it last claimed the token. Revisions start at the record's creation time. */
  readonly revision: number;
}

/** A claim that a transfer replaced. `hadRecord` is false if its purchase's record had expired by then. */
export type FormerOwnership = PurchaseRecord['transferredFrom'][number];

/** The tokens of a purchase. Apple's original transaction comes first: it is shared by all its renewals. */
export function tokenKeysOf({ id, store, request }: Pick<PurchaseRecord, 'id' | 'store' | 'request'>): string[] {
  const fromRequest = (request?.tokens ?? []).map((token) => tokenKeyOf(store, token));
  return [...new Set([...fromRequest.reverse(), tokenKeyInId(id)])];
}

/**
 * Whether the purchase that made a claim has given it up, by being rejected. `owner` is its validation record.
 * A claim with no record, or one older than the record, comes from a validation that has expired since, and it stands.
 */
export const isAbandoned = (ownership: Ownership, owner: PurchaseRecord | undefined): boolean =>
  owner?.status === 'rejected' && ownership.revision >= owner.createdAt;

/** The claim that a transfer to this record replaced, for as long as the transfer can still be undone. */
export function ownershipBeforeTransfer(
  record: PurchaseRecord | undefined,
  tokenKey: string,
): FormerOwnership | undefined {
  return record?.status === 'validated'
    ? undefined
    : record?.transferredFrom.find((ownership) => ownership.tokenKey === tokenKey);
}

/** The provider has judged a purchase that was given its token by an operator, and the former owner is yet to be dealt with. */
export const hasTransferToFinish = ({ status, transferredFrom }: PurchaseRecord): boolean =>
  transferredFrom.length > 0 && (status === 'validated' || status === 'rejected');
