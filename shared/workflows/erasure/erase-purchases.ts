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

const LONGEST_WAIT_MS = 12 * SECOND;
const PURCHASES_AT_ONCE = 50;

export interface ErasureScope {
  readonly userKeys: readonly string[];
  readonly providers: readonly ProviderName[];
  /** Spares the purchases that were sent or reopened after this moment. */
  readonly submittedBy?: number | undefined;
}

export interface Erasure {
  /** What `commit` will erase. */
  readonly records: readonly PurchaseRecord[];
  /** `by` names the caller's key. */
  commit(by: string | undefined): Promise<void>;
  cancel(): Promise<void>;
}

/**
 * A validation stores a snapshot, and creates a missing Adapty profile, so a retry could undo an erasure. This waits for
 * the calls in flight and takes the lease on each purchase, so that none is tried before `commit` erases it.
 */
export async function prepareErasure(
  ports: Uses<'records' | 'ownerships'>,
  { userKeys, providers, submittedBy = Number.POSITIVE_INFINITY }: ErasureScope,
  deadline: number,
): Promise<Erasure | 'purchase_in_flight'> {
  const { records, ownerships } = ports;
  const [all, tokens] = await Promise.all([
    Promise.all(userKeys.map((userKey) => records.ofUser(userKey))),
    Promise.all(userKeys.flatMap((userKey) => providers.map((provider) => ownerships.ofUser(provider, userKey)))),
  ]);
  const isSpared = ({ store, openedAt, submittedAt = 0 }: PurchaseRecord): boolean =>
    !providers.includes(providerOf(store)) || Math.max(openedAt, submittedAt) > submittedBy;
  const spared = new Set(all.flat().flatMap((record) => (isSpared(record) ? [record.id] : [])));
  const purchases = all.flat().filter(({ id }) => !spared.has(id));

  const leaseId = ERASURE_LEASE_PREFIX + randomUUID();
  const waiting = { leaseId, deadline: Math.min(deadline, ports.now() + LONGEST_WAIT_MS) };
  const take: RecordChange = (record, context) => takeLease(record, leaseId, context, deadline);
  const limit = pLimit(PURCHASES_AT_ONCE);
  const leased = await limit.map(purchases, (record) => waitForLease(ports, record, waiting, take));
  const held = leased.flatMap((update) => update?.after ?? []);

  async function cancel(): Promise<void> {
    await limit.map(held, (record) => updateRecord(ports, record, (current) => endLease(current, leaseId)));
  }

  // Claims go before their records, so that a crash leaves none behind that a second try cannot find.
  async function commit(by: string | undefined): Promise<void> {
    // The customer may have paid for these, and this is all that will be left of them.
    for (const { id, store, status } of held.filter(isUndecided))
      ports.log.warn('An undecided purchase is being erased', { purchase_id: id, store, status, key_name: by });
    const ofRecords = held.flatMap((record) =>
      tokenKeysOf(record).map((tokenKey) => ({ tokenKey, purchaseId: record.id })),
    );
    const toErase = [...tokens.flat(), ...ofRecords].filter(({ purchaseId }) => !spared.has(purchaseId));
    const distinct = new Map(toErase.map((each) => [each.tokenKey + each.purchaseId, each])).values();
    await limit.map(distinct, ({ tokenKey, purchaseId }) => ownerships.erase(tokenKey, purchaseId));
    await limit.map(held, ({ id }) => records.delete(id));
  }

  if (held.length === purchases.length) return { records: held, commit, cancel };
  await cancel();
  return 'purchase_in_flight';
}
