import type { OperatorDetails, TokenOwner } from '../../contract/purchase.ts';
import type { Ports } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { ownershipInForce } from './token-ownership.ts';

type LookupPorts = Pick<Ports, 'records' | 'ownerships'> & Pick<Runtime, 'settings'>;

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

async function ownerOf(ports: LookupPorts, record: PurchaseRecord): Promise<TokenOwner | null> {
  if (ports.settings.ownership[record.store] !== 'first-user') return null;
  const owners = await Promise.all(tokenKeysOf(record).map((tokenKey) => ownerOfToken(ports, tokenKey)));
  return owners.find(Boolean) ?? null;
}

/** What only an operator may see of a purchase, because it names other people. */
export async function operatorDetails(ports: LookupPorts, record: PurchaseRecord): Promise<OperatorDetails> {
  return { owner: await ownerOf(ports, record), actions: record.actions };
}
