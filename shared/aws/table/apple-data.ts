import * as z from 'zod/mini';
import { appleDataSchema } from '../../contract/app-store.ts';
import { DAY } from '../../lib/time.ts';
import type { AppleStorage } from '../../ports/snapshot-store.ts';
import { getItem, type Key, updateItem } from './item-calls.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl } from './layout.ts';

/** Longer than Apple's retries and the gateway's own, taken together. */
const FORWARDED_KEPT_MS = 30 * DAY;

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), revision: z.number(), signed: appleDataSchema });
const originalSchema = z.object({ formatVersion: z.literal(FORMAT), originalId: z.string() });

const originalKey = (tokenKey: string): Key => ({ pk: `token#${tokenKey}`, sk: 'original' });
const dataKey = (tokenKey: string): Key => ({ pk: `token#${tokenKey}`, sk: 'app-store' });
const notificationKey = (id: string): Key => ({ pk: `notification#${id}`, sk: 'forwarded' });

export const appleStorage: AppleStorage = {
  async getAppleData(tokenKey) {
    const item = await getItem(dataKey(tokenKey));
    if (!item) return undefined;
    const { revision, signed } = itemSchema.parse(item);
    return { revision, data: signed };
  },

  // It never expires, since an app can send its old copy of a refunded transaction at any time.
  async saveAppleData(tokenKey, { revision, data }) {
    const written = await updateItem(
      dataKey(tokenKey),
      'SET formatVersion = :format, revision = :revision, signed = :signed',
      {
        condition: 'attribute_not_exists(revision) OR revision = :before',
        values: { ':format': FORMAT, ':revision': revision, ':signed': data, ':before': revision - 1 },
      },
    );
    return written !== undefined;
  },

  async getOriginalOf(transactionKey) {
    const item = await getItem(originalKey(transactionKey));
    return item && originalSchema.parse(item).originalId;
  },

  async saveOriginalOf(transactionKey, originalId) {
    await updateItem(originalKey(transactionKey), 'SET formatVersion = :format, originalId = :originalId', {
      values: { ':format': FORMAT, ':originalId': originalId },
    });
  },

  wasForwarded: async (id) => (await getItem(notificationKey(id))) !== undefined,

  async noteForwarded(id) {
    await updateItem(notificationKey(id), 'SET formatVersion = :format, #ttl = :ttl', {
      names: { '#ttl': TTL_ATTRIBUTE },
      values: { ':format': FORMAT, ':ttl': toTtl(Date.now() + FORWARDED_KEPT_MS) },
    });
  },
};
