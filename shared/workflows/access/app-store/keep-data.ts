import { isDeepStrictEqual } from 'node:util';
import type { AppleData, AppleUpdate } from '../../../contract/app-store.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../../lib/retry-on-conflict.ts';
import type { Uses } from '../../../ports/ports.ts';
import { mergeAppleData, NO_APPLE_DATA } from '../../../rules/access/app-store/data.ts';

type DataPorts = Uses<'appleData'>;

export const readAppleData = async (ports: DataPorts, tokenKey: string): Promise<AppleData> =>
  (await ports.appleData.getAppleData(tokenKey))?.data ?? NO_APPLE_DATA;

/** Adds news to what is kept of one original transaction, and gives the whole. */
export function keepAppleData(ports: DataPorts, { originalId, data: update }: AppleUpdate): Promise<AppleData> {
  const tokenKey = tokenKeyOf('app_store', originalId);
  return retryOnConflict("Apple's data about a purchase", async () => {
    const { revision = 0, data: before = NO_APPLE_DATA } = (await ports.appleData.getAppleData(tokenKey)) ?? {};
    const data = mergeAppleData(before, update);
    if (isDeepStrictEqual(data, before)) return data;
    for (const { id } of update.transactions)
      if (!before.transactions.some((each) => each.id === id))
        await ports.appleData.saveOriginalOf(tokenKeyOf('app_store', id), originalId);
    return (await ports.appleData.saveAppleData(tokenKey, { revision: revision + 1, data })) ? data : CONFLICT;
  });
}
