// Looks up the two fields of a purchase that only operator and viewer keys see: who owns its token, and what operators
// have done to it. `lambda/http/purchase-responses.ts` adds them to the purchase object.

import type { OperatorDetails, TokenOwner } from '../../contract/purchase.ts';
import type { Ports } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { ownershipInForce } from './token-ownership.ts';

type LookupPorts = Pick<Ports, 'records' | 'ownerships'> & Pick<Runtime, 'settings'>;

/** The purchase that owns a token, or undefined if it is free. The user's ids are null once that record has expired. */
async function ownerOfToken(ports: LookupPorts, tokenKey: string): Promise<TokenOwner | undefined> {
  const standing = await ownershipInForce(ports, await ports.ownerships.get(tokenKey));
  if (!standing) return undefined;
  const { ownership, owner } = standing;
  return {
    purchase_id: ownership.purchaseId,
    customer_user_id: owner?.customerUserId ?? null,
    profile_id: owner?.profileId ?? null,
  };
}

/**
 * The owner of the purchase's token. Null if it is free, or if the settings leave this store's ownership to the
 * provider.
 */
async function ownerOf(ports: LookupPorts, record: PurchaseRecord): Promise<TokenOwner | null> {
  if (ports.settings.ownership[record.store] !== 'first-user') return null;
  const owners = await Promise.all(tokenKeysOf(record).map((tokenKey) => ownerOfToken(ports, tokenKey)));
  return owners.find(Boolean) ?? null;
}

/** The token's owner and the operators' actions. Backend keys and events never get these, as they name other people. */
export async function operatorDetails(ports: LookupPorts, record: PurchaseRecord): Promise<OperatorDetails> {
  return { owner: await ownerOf(ports, record), actions: record.actions };
}
