// Checks, takes and frees the ownership of tokens. Providers ask for no proof of who paid, so anyone who learned a
// token could submit it as their own. For a store whose `ownership` setting is `first-user`, a token therefore belongs
// to the first user for whom it was submitted, until that purchase is rejected. For other stores the provider decides.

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

/**
 * What a purchase may do with a token. `open`: it may write the ownership. `own`: its user has the token already, and
 * nothing need be written. `another_users`: it must be rejected.
 */
type Right = 'open' | 'own' | 'another_users';

const isEnforced = ({ settings }: Runtime, { store }: PurchaseRecord): boolean =>
  settings.ownership[store] === 'first-user';

/** Whether two purchases are one buyer's. At Botsi, one may name the user and the other only that user's profile. */
async function isSameBuyer(ports: OwnershipPorts, { id, store }: PurchaseRecord, otherId: string): Promise<boolean> {
  const [one, other] = [userKeyInId(id), userKeyInId(otherId)];
  return providerOf(store) === 'botsi' ? areOneBuyer(ports, one, other) : one === other;
}

/**
 * Works out who really owns a token, given its stored ownership. One whose purchase has been rejected no longer counts.
 * Returns the ownership that does, with its purchase's validation record if that still exists, or undefined if the
 * token is free.
 */
export async function ownershipInForce(
  { records }: Pick<Ports, 'records'>,
  ownership: Ownership | undefined,
): Promise<{ ownership: Ownership; owner: PurchaseRecord | undefined } | undefined> {
  if (!ownership) return undefined;
  const owner = await records.get({ id: ownership.purchaseId, kind: 'validation' });
  if (!isAbandoned(ownership, owner)) return { ownership, owner };
  // If the rejected purchase got the token by a transfer, the token is about to be given back. The former owner counts
  // already, so that nobody else can take it in between.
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
  // Another of the same buyer's purchases owns the token. That is safe if it has been validated, even by a record that
  // has expired since. Otherwise it may yet be rejected and free the token, so a validated purchase takes over.
  const isSafe = !owner || owner.status === 'validated' || ownership.revision < owner.createdAt;
  return isSafe || record.status !== 'validated' ? 'own' : 'open';
}

/**
 * Takes one token, or returns false if it is another user's. The first try presumes that it is free, to save a read.
 */
function takeOwnershipOf(ports: OwnershipPorts, record: PurchaseRecord, tokenKey: string): Promise<boolean> {
  return retryOnConflict(`The token ownership of purchase ${record.id}`, async (isFirstTry) => {
    const replacing = isFirstTry ? undefined : await ports.ownerships.get(tokenKey);
    const right = await rightTo(ports, replacing, record);
    if (right !== 'open') return right === 'own';
    // The write also succeeds over this purchase's own ownership, and raises its revision. So if a rejected purchase is
    // reopened, someone who saw it rejected and is about to take its token gets a conflict, and has to check again.
    return (await ports.ownerships.put(tokenKey, record, replacing)) || CONFLICT;
  });
}

/**
 * Takes ownership of the purchase's tokens for its user, or returns false if one of them is another user's. Call it
 * only while holding the record's lease, or once the record is validated. Otherwise the purchase could be rejected and
 * have its tokens freed meanwhile, and this write would leave an ownership behind.
 */
export async function takeOwnership(ports: OwnershipPorts, record: PurchaseRecord): Promise<boolean> {
  if (!isEnforced(ports, record)) return true;
  // Under `appStore.requireSigned`, an App Store purchase without a signed transaction is checked but takes no token.
  if (lacksSignature(ports.settings, record.store, record.signed !== undefined))
    return !(await belongsToAnother(ports, record));
  for (const tokenKey of tokenKeysOf(record)) if (!(await takeOwnershipOf(ports, record, tokenKey))) return false;
  return true;
}

/** Whether one of the purchase's tokens is another user's. It writes nothing, so it needs no lease. */
export async function belongsToAnother(ports: OwnershipPorts, record: PurchaseRecord): Promise<boolean> {
  if (!isEnforced(ports, record)) return false;
  const rights = tokenKeysOf(record).map(async (key) => rightTo(ports, await ports.ownerships.get(key), record));
  return (await Promise.all(rights)).includes('another_users');
}

/**
 * Deletes a rejected purchase's ownerships, for the tokens in both of the requests that it keeps. Others can take those
 * tokens even before this runs. But the ownerships must be gone before the record expires, because one without a record
 * is taken to come from a validated purchase, and would count for ever.
 */
export async function freeTokens({ ownerships }: Uses<'ownerships'>, rejected: PurchaseRecord): Promise<void> {
  const everyBody = [rejected, { ...rejected, request: rejected.spareRequest }];
  await Promise.all(
    [...new Set(everyBody.flatMap(tokenKeysOf))].map((tokenKey) => ownerships.free(tokenKey, rejected)),
  );
}
