// Stores what the gateway learns from Apple's signed data. None of it belongs to a user. There are three kinds of item:
//
//     Partition key              Sort key     What it holds
//     token#<original's key>     app-store    What Apple has signed about one subscription, such as its transactions
//     token#<transaction's key>  original     The id of that transaction's original transaction
//     notification#<id>          forwarded    Nothing. It shows that a notification has been enqueued for forwarding
//
// The keys in the first two are token keys. Apple's notifications are forwarded to the URL in `appStore.forwardUrl`.
// The receiver may post one back to the gateway, and without the third kind of item it would go round for ever.

import * as z from 'zod/mini';
import { appleDataSchema } from '../../../contract/app-store.ts';
import { DAY } from '../../../lib/time.ts';
import type { AppleStorage } from '../../../ports/access.ts';
import { isAbsentOr } from '../conditions.ts';
import { FORMAT, TTL_ATTRIBUTE, tokenPartition, toTtl } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import type { Key } from '../table.ts';

/** How long a forwarded notification is recognized. This outlasts Apple's retries and the gateway's own together. */
const FORWARDED_KEPT_MS = 30 * DAY;

/** `signed` is the stored name of Apple's data. */
const itemSchema = z.object({ formatVersion: z.literal(FORMAT), revision: z.number(), signed: appleDataSchema });
const originalSchema = z.object({ formatVersion: z.literal(FORMAT), originalId: z.string() });

const originalKey = (tokenKey: string): Key => ({ pk: tokenPartition(tokenKey), sk: 'original' });
const dataKey = (tokenKey: string): Key => ({ pk: tokenPartition(tokenKey), sk: 'app-store' });
const notificationKey = (id: string): Key => ({ pk: `notification#${id}`, sk: 'forwarded' });

/** `AppleStorage` says what each method promises. */
export const createAppleStorage = ({ table, now }: StorageContext): AppleStorage => ({
  async getAppleData(tokenKey) {
    const item = await table.get(dataKey(tokenKey));
    if (!item) return undefined;
    const { revision, signed } = itemSchema.parse(item);
    return { revision, data: signed };
  },

  // Writes only over the previous revision, and returns false if someone else has written first. The item never
  // expires, because it may hold a refund, and an app can submit its copy of the transaction from before the refund at
  // any time.
  async saveAppleData(tokenKey, { revision, data }) {
    const { outcome } = await table.update(dataKey(tokenKey), {
      set: { formatVersion: FORMAT, revision, signed: data },
      condition: isAbsentOr('revision', '=', revision - 1),
    });
    return outcome === 'updated';
  },

  async getOriginalOf(transactionKey) {
    const item = await table.get(originalKey(transactionKey));
    return item && originalSchema.parse(item).originalId;
  },

  async saveOriginalOf(transactionKey, originalId) {
    await table.update(originalKey(transactionKey), { set: { formatVersion: FORMAT, originalId } });
  },

  wasForwarded: async (id) => (await table.get(notificationKey(id))) !== undefined,

  async recordForwarded(id) {
    await table.update(notificationKey(id), {
      set: { formatVersion: FORMAT, [TTL_ATTRIBUTE]: toTtl(now() + FORWARDED_KEPT_MS) },
    });
  },
});
