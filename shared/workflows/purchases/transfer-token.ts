// An operator can move a token to another user. The move stands once the provider validates that user's purchase.

import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import { lastTriedAt } from '../../rules/access/undecided-purchases.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { OWNERSHIP_ERROR, reopen } from '../../rules/purchases/state-machine.ts';
import {
  type FormerOwnership,
  isAbandoned,
  ownershipBeforeTransfer,
  tokenKeysOf,
} from '../../rules/purchases/token-ownership.ts';
import { expectChange } from '../access/adapty/save-profile.ts';
import { findPurchase } from './list-purchases.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import type { OwnershipPorts } from './token-ownership.ts';
import { type RecordChange, updateRecord } from './update-record.ts';

type TransferPorts = OwnershipPorts & Uses<'queue' | 'accessQueue'>;

function takeOverToken(ports: OwnershipPorts, leased: PurchaseRecord, tokenKey: string): Promise<PurchaseRecord> {
  let record = leased;
  return retryOnConflict(`The claim for purchase ${record.id}`, async () => {
    const held = await ports.ownerships.get(tokenKey);
    if (held?.purchaseId === record.id) return record;

    // If the owner's own transfer is still undecided, a rejection gives the token back to the owner before them.
    const owner = held && (await findPurchase(ports, held.purchaseId));
    const former = held && (ownershipBeforeTransfer(owner, tokenKey) ?? { ...held, hadRecord: owner !== undefined });
    const remember: RecordChange = (current) => ({
      ...current,
      transferredFrom: [
        ...current.transferredFrom.filter((ownership) => ownership.tokenKey !== tokenKey),
        ...(former ? [former] : []),
      ],
    });
    // The former owner is written down first, so that a crash cannot leave a transfer that nobody can undo.
    const { after } = await updateRecord(ports, record, remember);
    if (!after) return record;
    record = after;
    return (await ports.ownerships.put(tokenKey, record, held)) ? record : CONFLICT;
  });
}

/** Claims a purchase's tokens, whoever has them. Call it only while holding the record's lease. */
export async function takeOverTokens(ports: OwnershipPorts, leased: PurchaseRecord): Promise<PurchaseRecord> {
  let record = leased;
  for (const tokenKey of tokenKeysOf(leased)) record = await takeOverToken(ports, record, tokenKey);
  await Promise.all(formerOwnersOf(record).map((user) => ports.snapshots.setOutdated(user)));
  return record;
}

/** Adapty may take the purchase away from them, so their next access check must ask. */
const formerOwnersOf = ({ store, transferredFrom }: PurchaseRecord): SnapshotUser[] =>
  providerOf(store) === 'adapty' ? transferredFrom.map(({ purchaseId }) => ({ userKey: userKeyInId(purchaseId) })) : [];

async function undoTransfer(ports: TransferPorts, rejected: PurchaseRecord, former: FormerOwnership): Promise<void> {
  const owner = await ports.records.get({ id: former.purchaseId, kind: 'validation' });
  const wasErased = former.hadRecord && !owner;
  const lostOnlyByTransfer = (record: PurchaseRecord) =>
    isAbandoned(former, record) && record.lastError?.error_code === OWNERSHIP_ERROR.error_code;
  if (wasErased || (owner && isAbandoned(former, owner) && !lostOnlyByTransfer(owner)))
    return ports.ownerships.free(former.tokenKey, rejected);

  await ports.ownerships.giveBack(former, rejected);
  if (!owner) return;
  const resume: RecordChange = (current, { now }) => (lostOnlyByTransfer(current) ? reopen(current, now) : current);
  await enqueueIfRescheduled(ports, await updateRecord(ports, owner, resume));
}

/** For a record that `hasTransferToFinish`. If it was rejected, the former owner carries on as if nothing had happened. */
export async function finishTransfer(ports: TransferPorts, record: PurchaseRecord): Promise<void> {
  if (record.status === 'validated')
    await Promise.all(formerOwnersOf(record).map((user) => expectChange(ports, user, lastTriedAt(record))));
  else for (const former of record.transferredFrom) await undoTransfer(ports, record, former);
}
