import * as z from 'zod/mini';
import { appleDataSchema } from '../../../contract/app-store.ts';
import { DAY } from '../../../lib/time.ts';
import type { AppleStorage } from '../../../ports/access.ts';
import { isAbsentOr } from '../conditions.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import type { Key } from '../table.ts';

/** Longer than Apple's retries and the gateway's own, taken together. */
const FORWARDED_KEPT_MS = 30 * DAY;

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), revision: z.number(), signed: appleDataSchema });
const originalSchema = z.object({ formatVersion: z.literal(FORMAT), originalId: z.string() });

const originalKey = (tokenKey: string): Key => ({ pk: `token#${tokenKey}`, sk: 'original' });
const dataKey = (tokenKey: string): Key => ({ pk: `token#${tokenKey}`, sk: 'app-store' });
const notificationKey = (id: string): Key => ({ pk: `notification#${id}`, sk: 'forwarded' });

export const createAppleStorage = ({ table, now }: StorageContext): AppleStorage => ({
  async getAppleData(tokenKey) {
    const item = await table.get(dataKey(tokenKey));
    if (!item) return undefined;
    const { revision, signed } = itemSchema.parse(item);
    return { revision, data: signed };
  },

  // It never expires, since an app can send its old copy of a refunded transaction at any time.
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
