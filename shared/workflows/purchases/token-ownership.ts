// Under the `first-user` setting, a token belongs to the first user who sent it. A claim in the table records that.

import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Ports, Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { lacksSignature } from '../../rules/access/app-store/proof.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import {
  isAbandoned,
  type Ownership,
  ownershipBeforeTransfer,
  tokenKeysOf,
} from '../../rules/purchases/token-ownership.ts';
import { areOneBuyer } from '../access/botsi/link-profile.ts';

export type OwnershipPorts = Uses<'records' | 'ownerships' | 'snapshots'>;

/** `open`: this purchase may take the claim. `own`: the user has it already, for good. */
type Right = 'open' | 'own' | 'another_users';

const isEnforced = ({ settings }: Runtime, { store }: PurchaseRecord): boolean =>
  settings.ownership[store] === 'first-user';

async function isSameBuyer(ports: OwnershipPorts, { id, store }: PurchaseRecord, otherId: string): Promise<boolean> {
  const [one, other] = [userKeyInId(id), userKeyInId(otherId)];
  return providerOf(store) === 'botsi' ? areOneBuyer(ports, one, other) : one === other;
}

/** The claim that counts, with the validation record that made it. Undefined when the token is free. */
export async function ownershipInForce(
  { records }: Pick<Ports, 'records'>,
  ownership: Ownership | undefined,
): Promise<{ ownership: Ownership; owner: PurchaseRecord | undefined } | undefined> {
  if (!ownership) return undefined;
  const owner = await records.get({ id: ownership.purchaseId, kind: 'validation' });
  if (!isAbandoned(ownership, owner)) return { ownership, owner };
  // A rejected transfer is about to be undone, and nobody may slip in before that.
  const former = ownershipBeforeTransfer(owner, ownership.tokenKey);
  const formerOwner = former && (await records.get({ id: former.purchaseId, kind: 'validation' }));
  return former && !isAbandoned(former, formerOwner) ? { ownership: former, owner: formerOwner } : undefined;
}

async function rightTo(ports: OwnershipPorts, stored: Ownership | undefined, record: PurchaseRecord): Promise<Right> {
  if (stored?.purchaseId === record.id) return 'own';
  const standing = await ownershipInForce(ports, stored);
  if (!standing) return 'open';
  const { ownership, owner } = standing;
  if (!(await isSameBuyer(ports, record, ownership.purchaseId))) return 'another_users';
  // Another of the buyer's purchases has the claim. If that may yet be rejected, a validated one takes the claim to keep it safe.
  const isSafe = !owner || owner.status === 'validated' || ownership.revision < owner.createdAt;
  return isSafe || record.status !== 'validated' ? 'own' : 'open';
}

function takeOwnershipOf(ports: OwnershipPorts, record: PurchaseRecord, tokenKey: string): Promise<boolean> {
  return retryOnConflict(`The claim for purchase ${record.id}`, async (isFirstTry) => {
    const replacing = isFirstTry ? undefined : await ports.ownerships.get(tokenKey);
    const right = await rightTo(ports, replacing, record);
    if (right !== 'open') return right === 'own';
    // A reopened purchase writes its claim again, which makes a takeover by someone who saw it rejected fail.
    return (await ports.ownerships.put(tokenKey, record, replacing)) || CONFLICT;
  });
}

/**
 * Claims the purchase's tokens for its user, or gives false if one is another user's. Call it only while holding the
 * record's lease, or once it is validated: it cannot then be rejected, so no claim is left behind by a rejected purchase.
 */
export async function takeOwnership(ports: OwnershipPorts, record: PurchaseRecord): Promise<boolean> {
  if (!isEnforced(ports, record)) return true;
  if (lacksSignature(ports.settings, record.store, record.signed !== undefined))
    return !(await belongsToAnother(ports, record));
  for (const tokenKey of tokenKeysOf(record)) if (!(await takeOwnershipOf(ports, record, tokenKey))) return false;
  return true;
}

/** Looks without claiming, for callers that do not hold the lease. */
export async function belongsToAnother(ports: OwnershipPorts, record: PurchaseRecord): Promise<boolean> {
  if (!isEnforced(ports, record)) return false;
  const rights = tokenKeysOf(record).map(async (key) => rightTo(ports, await ports.ownerships.get(key), record));
  return (await Promise.all(rights)).includes('another_users');
}

/** A rejected purchase's claims can be taken over at once, but must be gone before its record expires. */
export async function freeTokens({ ownerships }: Uses<'ownerships'>, rejected: PurchaseRecord): Promise<void> {
  const everyBody = [rejected, { ...rejected, request: rejected.spareRequest }];
  await Promise.all(
    [...new Set(everyBody.flatMap(tokenKeysOf))].map((tokenKey) => ownerships.free(tokenKey, rejected)),
  );
}
