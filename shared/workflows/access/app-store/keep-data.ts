import { isDeepStrictEqual } from 'node:util';
import type { AppleData, AppleNews } from '../../../contract/app-store.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../../lib/retry-on-conflict.ts';
import type { Uses } from '../../../ports/ports.ts';
import { mergeAppleData, NO_APPLE_DATA } from '../../../rules/access/app-store/data.ts';

type DataPorts = Uses<'snapshots'>;

export const readAppleData = async ({ snapshots }: DataPorts, tokenKey: string): Promise<AppleData> =>
  (await snapshots.getAppleData(tokenKey))?.data ?? NO_APPLE_DATA;

/** Adds news to what is kept of one original transaction, and gives the whole. */
export function keepAppleData({ snapshots }: DataPorts, { originalId, data: news }: AppleNews): Promise<AppleData> {
  const tokenKey = tokenKeyOf('app_store', originalId);
  return retryOnConflict("Apple's data about a purchase", async () => {
    const { revision = 0, data: before = NO_APPLE_DATA } = (await snapshots.getAppleData(tokenKey)) ?? {};
    const data = mergeAppleData(before, news);
    if (isDeepStrictEqual(data, before)) return data;
    for (const { id } of news.transactions)
      if (!before.transactions.some((each) => each.id === id))
        await snapshots.saveOriginalOf(tokenKeyOf('app_store', id), originalId);
    return (await snapshots.saveAppleData(tokenKey, { revision: revision + 1, data })) ? data : CONFLICT;
  });
}
