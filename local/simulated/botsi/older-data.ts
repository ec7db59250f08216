import * as z from 'zod';
import { newPurchase } from '../store/purchase.ts';
import type { BotsiData } from './validations.ts';

const olderProfileSchema = z.object({
  accessLevels: z.object({
    premium: z.object({ store: z.string(), sourceProductId: z.string(), expiresAt: z.string().nullable() }).optional(),
  }),
});

/**
 * A data folder from before the stand-in had a store keeps one level on each profile, from the user's latest
 * validation. This turns that level into a purchase at the store, under the token that the ledger has for it.
 */
export function adoptOlderData({ profiles, store, ledger }: BotsiData, now: number): void {
  for (const stored of profiles.all()) {
    const older = olderProfileSchema.safeParse(stored).data;
    if (!older) continue;
    const { profileId, customerUserId, country, platform } = stored;
    const profile = { profileId, customerUserId, country, platform };
    const level = older.accessLevels.premium;
    if (!level) {
      profiles.save(profile);
      continue;
    }
    const sale = ledger
      .values()
      .findLast((entry) => entry.store === level.store && [profileId, customerUserId].includes(entry.user));
    const token = sale?.token ?? profileId;
    const purchase = store.save({
      ...newPurchase({ token, productId: level.sourceProductId }, now),
      // These products all gave `premium` on the stored terms, whatever their ids would say today.
      level: 'premium',
      kind: level.expiresAt === null ? 'lifetime' : 'subscription',
      expiresAt: level.expiresAt === null ? null : Date.parse(level.expiresAt),
      holders: [...(store.find(token)?.holders ?? []), profileId],
      providerKnows: true,
    });
    profiles.give(profile, { store: level.store, purchase });
  }
}
