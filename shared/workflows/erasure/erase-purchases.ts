// Erases a user's purchases, for `erase-user.ts` and `delete-profile.ts`. An attempt to validate a purchase writes to
// the buyer's snapshot, and makes Adapty recreate a missing profile, so one that ran during an erasure would undo it.
// The erasure therefore has two phases:
//
// 1. `prepareErasure` takes the lease on each purchase, waiting for any attempt in flight to end. No new one can start.
// 2. The caller does its own part, such as deleting the profile at Adapty. It then calls `commit` to erase the
//    purchases, or `cancel` to give the leases back.
//
// If the function dies in between, the leases run out at its deadline, and the purchases are retried as before.

import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import { type ProviderName, providerOf } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { ERASURE_LEASE_PREFIX, endLease, takeLease } from '../../rules/purchases/lease.ts';
import { isUndecided, type PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { type RecordChange, updateRecord } from '../purchases/update-record.ts';
import { waitForLease } from '../purchases/wait-for-lease.ts';

/** How long to wait for attempts in flight before giving up with `purchase_in_flight`. */
const LONGEST_WAIT_MS = 12 * SECOND;
const PURCHASES_AT_ONCE = 50;

/** Which purchases to erase: those that are stored under any of these keys and are validated by these providers. */
export interface ErasureScope {
  readonly userKeys: readonly string[];
  readonly providers: readonly ProviderName[];
  /** If set, purchases that were submitted or reopened after this time, in epoch milliseconds, are kept. */
  readonly submittedBy?: number | undefined;
}

/** A prepared erasure, which holds the leases until one of its two methods is called. */
export interface Erasure {
  /** The records that `commit` will erase. */
  readonly records: readonly PurchaseRecord[];
  /** Deletes the purchases and their ownership of tokens. `by` is the name of the caller's key, for the log. */
  commit(by: string | undefined): Promise<void>;
  /** Gives the leases back, and erases nothing. */
  cancel(): Promise<void>;
}

/**
 * Takes the lease on every purchase in the scope, until `deadline`. If any of them cannot be had in time, it gives back
 * the others and returns `purchase_in_flight`.
 */
export async function prepareErasure(
  ports: Uses<'records' | 'ownerships'>,
  { userKeys, providers, submittedBy = Number.POSITIVE_INFINITY }: ErasureScope,
  deadline: number,
): Promise<Erasure | 'purchase_in_flight'> {
  const { records, ownerships } = ports;
  // An ownership outlives its purchase's record, so the user's tokens are also read from an index of their own.
  const [recordsByUser, indexedTokens] = await Promise.all([
    Promise.all(userKeys.map((userKey) => records.ofUser(userKey))),
    Promise.all(userKeys.flatMap((userKey) => providers.map((provider) => ownerships.ofUser(provider, userKey)))),
  ]);
  const isSpared = ({ store, openedAt, submittedAt = 0 }: PurchaseRecord): boolean =>
    !providers.includes(providerOf(store)) || Math.max(openedAt, submittedAt) > submittedBy;
  const sparedIds = new Set(recordsByUser.flat().flatMap((record) => (isSpared(record) ? [record.id] : [])));
  const purchases = recordsByUser.flat().filter(({ id }) => !sparedIds.has(id));

  const leaseId = ERASURE_LEASE_PREFIX + randomUUID();
  const waiting = { leaseId, deadline: Math.min(deadline, ports.now() + LONGEST_WAIT_MS) };
  const take: RecordChange = (record, context) => takeLease(record, leaseId, context, deadline);
  const limit = pLimit(PURCHASES_AT_ONCE);
  const leaseUpdates = await limit.map(purchases, (record) => waitForLease(ports, record, waiting, take));
  const leasedRecords = leaseUpdates.flatMap((update) => update?.after ?? []);

  async function cancel(): Promise<void> {
    await limit.map(leasedRecords, (record) => updateRecord(ports, record, (current) => endLease(current, leaseId)));
  }

  async function commit(by: string | undefined): Promise<void> {
    // The customer may have paid for an undecided purchase, and this log line is all that will be left of it.
    for (const { id, store, status } of leasedRecords.filter(isUndecided))
      ports.log.warn('An undecided purchase is being erased', { purchase_id: id, store, status, key_name: by });
    // The index may miss a very new token, so the tokens in the records are added to those that it gave.
    const tokensOfRecords = leasedRecords.flatMap((record) =>
      tokenKeysOf(record).map((tokenKey) => ({ tokenKey, purchaseId: record.id })),
    );
    const toErase = [...indexedTokens.flat(), ...tokensOfRecords].filter(
      ({ purchaseId }) => !sparedIds.has(purchaseId),
    );
    const distinct = new Map(toErase.map((each) => [each.tokenKey + each.purchaseId, each])).values();
    // Ownerships are erased before records. In the other order, a crash could leave an ownership that a repeated
    // erasure would not find.
    await limit.map(distinct, ({ tokenKey, purchaseId }) => ownerships.erase(tokenKey, purchaseId));
    await limit.map(leasedRecords, ({ id }) => records.delete(id));
  }

  if (leasedRecords.length === purchases.length) return { records: leasedRecords, commit, cancel };
  await cancel();
  return 'purchase_in_flight';
}
