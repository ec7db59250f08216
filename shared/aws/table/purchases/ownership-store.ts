// Stores who owns each token, and which purchases were submitted with it. The partition `token#<token key>` has two
// kinds of item for that:
// - The item with the sort key `claim` is the token's ownership. It names the purchase that owns the token, and the
//   revision that the purchase's record had when it wrote the item.
// - One item with the sort key `sent#<purchase id>` exists for a purchase that was submitted with the token, whether or
//   not it owns it, so that a search by token finds that purchase.
//
// The stored names `claim`, `claims#` and `sent#` cannot change. `OwnershipStore` says what each method promises.

import * as z from 'zod/mini';
import { userKeyInId } from '../../../contract/purchase-id.ts';
import { type ProviderName, providerOf, type Store } from '../../../contract/stores.ts';
import type { OwnershipStore } from '../../../ports/purchases.ts';
import type { PurchaseRecord } from '../../../rules/purchases/purchase-record.ts';
import { all, any, type Condition, compare, isAbsent } from '../conditions.ts';
import { FORMAT, TTL_ATTRIBUTE, tokenKeyIn, tokenPartition, toTtl } from '../layout.ts';
import { lookUp } from '../lookup-index.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Item, Key } from '../table.ts';

const ownershipSchema = z.object({ formatVersion: z.literal(FORMAT), purchaseId: z.string(), revision: z.number() });
/** A token's partition also holds items about Botsi and Apple, which have no `purchaseId`. */
const submissionSchema = z.object({ purchaseId: z.optional(z.string()) });

const ownershipKey = (tokenKey: string): Key => ({ pk: tokenPartition(tokenKey), sk: 'claim' });
const submissionKey = (tokenKey: string, id: string): Key => ({ pk: tokenPartition(tokenKey), sk: `sent#${id}` });
/** The key under which the table's `lookup` index finds a user's items of both kinds, for one provider. */
const lookupKeyOf = (provider: ProviderName, userKey: string): string => `claims#${provider}#${userKey}`;

/**
 * The attributes that both kinds of item have. They index the item by its user, so that an erasure finds it even after
 * the purchase's record has expired.
 */
const commonAttributes = (purchaseId: string, store: Store): Item => ({
  formatVersion: FORMAT,
  purchaseId,
  lookupKey: lookupKeyOf(providerOf(store), userKeyInId(purchaseId)),
  lookupSort: purchaseId,
});

const isOwnedBy = (purchaseId: string): Condition => compare('purchaseId', '=', purchaseId);

/**
 * Holds if this very record wrote the stored ownership, at its present revision or an earlier one.
 *
 * A record's revisions start at its creation time in epoch milliseconds. So the lower bound excludes an ownership that
 * an older, expired record with the same id left behind. The upper bound excludes one that the record has written again
 * since the caller read it, as after a rejected purchase was reopened.
 */
const isWrittenBy = ({ id, createdAt, revision }: PurchaseRecord): Condition =>
  all(isOwnedBy(id), compare('revision', '>=', Math.min(createdAt, revision)), compare('revision', '<=', revision));

export const createOwnershipStore = ({ table }: StorageContext): OwnershipStore => ({
  async get(tokenKey) {
    const item = await table.get(ownershipKey(tokenKey));
    if (!item) return undefined;
    const { purchaseId, revision } = ownershipSchema.parse(item);
    return { tokenKey, purchaseId, revision };
  },

  put(tokenKey, record, replacing) {
    const isStillAsRead =
      replacing && all(isOwnedBy(replacing.purchaseId), compare('revision', '=', replacing.revision));
    return table.put(
      { ...ownershipKey(tokenKey), ...commonAttributes(record.id, record.store), revision: record.revision },
      any(isAbsent('pk'), isWrittenBy(record), isStillAsRead),
    );
  },

  free: (tokenKey, record) => table.delete(ownershipKey(tokenKey), isWrittenBy(record)),

  async giveBack({ tokenKey, purchaseId, revision }, record) {
    await table.put(
      { ...ownershipKey(tokenKey), ...commonAttributes(purchaseId, record.store), revision },
      isWrittenBy(record),
    );
  },

  async addSubmission(tokenKey, { id, store }, until) {
    await table.put({
      ...submissionKey(tokenKey, id),
      ...commonAttributes(id, store),
      [TTL_ATTRIBUTE]: until && toTtl(until),
    });
  },

  async submissions(tokenKey, limit) {
    const items = await queryAll(table, { partition: tokenPartition(tokenKey), limit });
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
    return hits.map(({ pk, lookupSort }) => ({ tokenKey: tokenKeyIn(pk), purchaseId: lookupSort }));
  },
});
