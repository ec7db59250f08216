// Stores Google's word that it has refunded or revoked a token, as one item in the token's partition. It names no user.
// `GoogleVoids` says what each method promises.

import * as z from 'zod/mini';
import type { GoogleVoids } from '../../../ports/purchases.ts';
import { longestRecordLifeMs } from '../../../rules/purchases/retry-schedule.ts';
import { isAbsentOr } from '../conditions.ts';
import { FORMAT, TTL_ATTRIBUTE, tokenPartition, toTtl } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import type { Key } from '../table.ts';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), voidedAt: z.number(), isRefund: z.boolean() });

const keyOf = (tokenKey: string): Key => ({ pk: tokenPartition(tokenKey), sk: 'play-store' });

export const createGoogleVoids = ({ table, settings, now }: StorageContext): GoogleVoids => ({
  async get(tokenKey) {
    const item = await table.get(keyOf(tokenKey));
    return item && itemSchema.parse(item);
  },

  // The item lives as long as the record of a purchase that is submitted now could.
  async save(tokenKey, voided) {
    await table.update(keyOf(tokenKey), {
      set: { formatVersion: FORMAT, ...voided, [TTL_ATTRIBUTE]: toTtl(now() + longestRecordLifeMs(settings)) },
      condition: isAbsentOr('voidedAt', '<', voided.voidedAt),
    });
  },
});
