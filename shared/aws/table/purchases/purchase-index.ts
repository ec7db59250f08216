import type { PurchaseIndex } from '../../../ports/purchases.ts';
import { lookUp } from '../lookup-index.ts';
import type { StorageContext } from '../storage.ts';
import { groupKeysOf } from './index-keys.ts';

export const createPurchaseIndex = ({ table }: StorageContext): PurchaseIndex => ({
  async newest(groups, limit, before) {
    const hits = await Promise.all(
      groupKeysOf(groups).map((key) => lookUp(table, key, { before, descending: true, limit })),
    );
    return hits.flat().map(({ lookupSort }) => lookupSort);
  },
});
