// A token's partition holds the claim on it, and one small item for each purchase that was sent with it.

import * as z from 'zod/mini';
import { userKeyInId } from '../../../contract/purchase-id.ts';
import { type ProviderName, providerOf, type Store } from '../../../contract/stores.ts';
import type { OwnershipStore } from '../../../ports/purchases.ts';
import type { PurchaseRecord } from '../../../rules/purchases/purchase-record.ts';
import { all, any, type Condition, compare, isAbsent } from '../conditions.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl } from '../layout.ts';
import { lookUp } from '../lookup-index.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Item, Key } from '../table.ts';

const ownershipSchema = z.object({ formatVersion: z.literal(FORMAT), purchaseId: z.string(), revision: z.number() });
const submissionSchema = z.object({ purchaseId: z.optional(z.string()) });

const PARTITION_PREFIX = 'token#';
const ownershipKey = (tokenKey: string): Key => ({ pk: PARTITION_PREFIX + tokenKey, sk: 'claim' });
const submissionKey = (tokenKey: string, id: string): Key => ({ pk: PARTITION_PREFIX + tokenKey, sk: `sent#${id}` });
const lookupKeyOf = (provider: ProviderName, userKey: string): string => `claims#${provider}#${userKey}`;

/** Both kinds of item are indexed by their user, so that an erasure finds them after the purchase's record has expired. */
const about = (purchaseId: string, store: Store): Item => ({
  formatVersion: FORMAT,
  purchaseId,
  lookupKey: lookupKeyOf(providerOf(store), userKeyInId(purchaseId)),
  lookupSort: purchaseId,
});

const isOwnedBy = (purchaseId: string): Condition => compare('purchaseId', '=', purchaseId);

const madeBy = ({ id, createdAt, revision }: PurchaseRecord): Condition =>
  all(isOwnedBy(id), compare('revision', '>=', Math.min(createdAt, revision)), compare('revision', '<=', revision));

export const createOwnershipStore = ({ table }: StorageContext): OwnershipStore => ({
  async get(tokenKey) {
    const item = await table.get(ownershipKey(tokenKey));
    if (!item) return undefined;
    const { purchaseId, revision } = ownershipSchema.parse(item);
    return { tokenKey, purchaseId, revision };
  },

  put(tokenKey, record, replacing) {
    const isReplaced = replacing && all(isOwnedBy(replacing.purchaseId), compare('revision', '=', replacing.revision));
    return table.put(
      { ...ownershipKey(tokenKey), ...about(record.id, record.store), revision: record.revision },
      any(isAbsent('pk'), madeBy(record), isReplaced),
    );
  },

  free: (tokenKey, record) => table.delete(ownershipKey(tokenKey), madeBy(record)),

  async giveBack({ tokenKey, purchaseId, revision }, record) {
    await table.put({ ...ownershipKey(tokenKey), ...about(purchaseId, record.store), revision }, madeBy(record));
  },

  async addSubmission(tokenKey, { id, store }, until) {
    await table.put({ ...submissionKey(tokenKey, id), ...about(id, store), [TTL_ATTRIBUTE]: until && toTtl(until) });
  },

  async submissions(tokenKey, limit) {
    const items = await queryAll(table, { partition: ownershipKey(tokenKey).pk, limit });
    return items.flatMap((item) => submissionSchema.parse(item).purchaseId ?? []);
  },

  async erase(tokenKey, purchaseId) {
    await Promise.all([
      table.delete(ownershipKey(tokenKey), isOwnedBy(purchaseId)),
      table.delete(submissionKey(tokenKey, purchaseId)),
    ]);
  },

  async ofUser(provider, userKey) {
    const hits = await lookUp(table, lookupKeyOf(provider, userKey));
    return hits.map(({ pk, lookupSort }) => ({ tokenKey: pk.slice(PARTITION_PREFIX.length), purchaseId: lookupSort }));
  },
});
