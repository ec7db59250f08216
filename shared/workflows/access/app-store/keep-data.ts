import { isDeepStrictEqual } from 'node:util';
import type { AppleData } from '../../../contract/app-store.ts';
import { CONFLICT, retryOnConflict } from '../../../lib/retry-on-conflict.ts';
import type { Uses } from '../../../ports/ports.ts';
import { mergeAppleData, NO_APPLE_DATA } from '../../../rules/access/app-store/data.ts';

/** Adds `news` to what is kept of one original transaction, and gives the whole. With no news it only reads. */
export function keepAppleData(
  { snapshots }: Uses<'snapshots'>,
  tokenKey: string,
  news: AppleData = NO_APPLE_DATA,
): Promise<AppleData> {
  return retryOnConflict("Apple's data about a purchase", async () => {
    const { revision = 0, data: before = NO_APPLE_DATA } = (await snapshots.getAppleData(tokenKey)) ?? {};
    const data = mergeAppleData(before, news);
    const isKept =
      isDeepStrictEqual(data, before) || (await snapshots.saveAppleData(tokenKey, { revision: revision + 1, data }));
    return isKept ? data : CONFLICT;
  });
}
