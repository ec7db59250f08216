// Reads and stores what Apple has signed about a subscription or a single purchase, such as its transactions and
// refunds. The data comes from Apple's notifications, and from signed transactions that the backend submits.
//
// The data is kept in one item for each original transaction, apart from any user, because a notification need not name
// a user and may arrive before the purchase does. Updates can arrive twice, in any order and at the same time. So each
// is merged into what is stored, and the write is repeated if another has come first.

import { isDeepStrictEqual } from 'node:util';
import type { AppleData, AppleUpdate } from '../../../contract/app-store.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../../lib/retry-on-conflict.ts';
import type { Uses } from '../../../ports/ports.ts';
import { mergeAppleData, NO_APPLE_DATA } from '../../../rules/access/app-store/data.ts';

type DataPorts = Uses<'appleData'>;

/**
 * Reads the data under an original transaction's token key. It is empty if Apple has signed nothing that we have seen.
 */
export const readAppleData = async (ports: DataPorts, tokenKey: string): Promise<AppleData> =>
  (await ports.appleData.getAppleData(tokenKey))?.data ?? NO_APPLE_DATA;

/** Merges an update into the stored data of its original transaction, and returns the whole. It is safe to repeat. */
export function keepAppleData(ports: DataPorts, { originalId, data: update }: AppleUpdate): Promise<AppleData> {
  const tokenKey = tokenKeyOf('app_store', originalId);
  return retryOnConflict("Apple's data about a purchase", async () => {
    const { revision = 0, data: before = NO_APPLE_DATA } = (await ports.appleData.getAppleData(tokenKey)) ?? {};
    const data = mergeAppleData(before, update);
    if (isDeepStrictEqual(data, before)) return data;
    // For each new transaction, store which original transaction it belongs to, so that an unsigned submission cannot
    // name another. That is written first, because a retry after a crash skips the transactions that the data already
    // has.
    for (const { id } of update.transactions)
      if (!before.transactions.some((each) => each.id === id))
        await ports.appleData.saveOriginalOf(tokenKeyOf('app_store', id), originalId);
    return (await ports.appleData.saveAppleData(tokenKey, { revision: revision + 1, data })) ? data : CONFLICT;
  });
}
