// Finds the newest purchases of all users by status, as for an operator's list. It reads the table's `lookup` index, in
// which each group (a kind of record and a status) is spread over several keys.

import type { PurchaseIndex } from '../../../ports/purchases.ts';
import { lookUp } from '../lookup-index.ts';
import type { StorageContext } from '../storage.ts';
import { groupKeysOf } from './index-keys.ts';

export const createPurchaseIndex = ({ table }: StorageContext): PurchaseIndex => ({
  // Returns positions, which are strings that join the time at which a record was opened and its purchase's id. Each
  // key gives its newest `limit` positions below `before`, so the caller must sort the result and cut it to length.
  async newest(groups, limit, before) {
    const hits = await Promise.all(
      groupKeysOf(groups).map((key) => lookUp(table, key, { before, descending: true, limit })),
    );
    return hits.flat().map(({ lookupSort }) => lookupSort);
  },
});
