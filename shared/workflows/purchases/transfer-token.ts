// Moves a token's ownership when an operator transfers it, as for a customer who bought as a guest and then signed up.
//
// A transfer has two steps. `takeOverTokens` gives the token to the new user's purchase, and keeps the former ownership
// in that record's `transferredFrom`. Once the purchase is validated or rejected, `finishTransfer` lets the move stand
// or gives the token back.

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

/** Makes the leased purchase the owner of one token, and returns its record with the former ownership added. */
function takeOverToken(ports: OwnershipPorts, leased: PurchaseRecord, tokenKey: string): Promise<PurchaseRecord> {
  let record = leased;
  return retryOnConflict(`The token ownership of purchase ${record.id}`, async () => {
    const held = await ports.ownerships.get(tokenKey);
    if (held?.purchaseId === record.id) return record;

    // If the present owner got the token by a transfer that is still undecided, the owner before them is recorded
    // instead. A rejection then gives the token back to that one.
    const owner = held && (await findPurchase(ports, held.purchaseId));
    const former = held && (ownershipBeforeTransfer(owner, tokenKey) ?? { ...held, hadRecord: owner !== undefined });
    const recordFormerOwnership: RecordChange = (current) => ({
      ...current,
      transferredFrom: [
        ...current.transferredFrom.filter((ownership) => ownership.tokenKey !== tokenKey),
        ...(former ? [former] : []),
      ],
    });
    // The former owner is stored before the ownership moves, so that a crash cannot leave a transfer that nobody can
    // undo.
    const { after } = await updateRecord(ports, record, recordFormerOwnership);
    if (!after) return record;
    record = after;
    return (await ports.ownerships.put(tokenKey, record, held)) ? record : CONFLICT;
  });
}

/** Takes ownership of all of a purchase's tokens, whoever has them. Call it only while holding the record's lease. */
export async function takeOverTokens(ports: OwnershipPorts, leased: PurchaseRecord): Promise<PurchaseRecord> {
  let record = leased;
  for (const tokenKey of tokenKeysOf(leased)) record = await takeOverToken(ports, record, tokenKey);
  await Promise.all(formerOwnersOf(record).map((user) => ports.snapshots.setOutdated(user)));
  return record;
}

/**
 * The former owners whose snapshots a transfer puts out of date. Adapty may take the purchase away from them, so their
 * next access check must refresh from Adapty. For a purchase at Botsi the list is empty.
 */
const formerOwnersOf = ({ store, transferredFrom }: PurchaseRecord): SnapshotUser[] =>
  providerOf(store) === 'adapty' ? transferredFrom.map(({ purchaseId }) => ({ userKey: userKeyInId(purchaseId) })) : [];

/**
 * Gives a token back to its former owner, because the purchase that it was transferred to has been rejected. If the
 * former owner's purchase was rejected only for having lost the token, it is reopened. The token is freed instead if
 * the former owner has been erased since, or their purchase was rejected for a reason of its own.
 */
async function undoTransfer(ports: TransferPorts, rejected: PurchaseRecord, former: FormerOwnership): Promise<void> {
  const owner = await ports.records.get({ id: former.purchaseId, kind: 'validation' });
  const wasErased = former.hadRecord && !owner;
  const lostOnlyByTransfer = (record: PurchaseRecord) =>
    isAbandoned(former, record) && record.lastError?.error_code === OWNERSHIP_ERROR.error_code;
  const wasRejectedOnItsOwn = (record: PurchaseRecord) => isAbandoned(former, record) && !lostOnlyByTransfer(record);
  if (wasErased || (owner && wasRejectedOnItsOwn(owner))) return ports.ownerships.free(former.tokenKey, rejected);

  await ports.ownerships.giveBack(former, rejected);
  if (!owner) return;
  const resume: RecordChange = (current, { now }) => (lostOnlyByTransfer(current) ? reopen(current, now) : current);
  await enqueueIfRescheduled(ports, await updateRecord(ports, owner, resume));
}

/**
 * Finishes the transfer of a record for which `hasTransferToFinish` is true. If the purchase was validated, the former
 * owners are synced now and again later (`expectChange`), since Adapty may take a while to show their loss. If it was
 * rejected, they get their tokens back, and carry on as if nothing had happened.
 */
export async function finishTransfer(ports: TransferPorts, record: PurchaseRecord): Promise<void> {
  if (record.status === 'validated')
    await Promise.all(formerOwnersOf(record).map((user) => expectChange(ports, user, lastTriedAt(record))));
  else for (const former of record.transferredFrom) await undoTransfer(ports, record, former);
}
