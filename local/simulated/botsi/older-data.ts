// Upgrades the simulated Botsi's part of an older data folder, which was written before the stores were simulated.
// server.ts runs the upgrade at every start, so that a local run keeps its users' access.
import * as z from 'zod';
import { newPurchase } from '../store/purchase.ts';
import type { BotsiData } from './validations.ts';

/** Recognises a profile in the older format. A profile in today's format has no `accessLevels`, and is skipped. */
const olderProfileSchema = z.object({
  accessLevels: z.object({
    premium: z.object({ store: z.string(), sourceProductId: z.string(), expiresAt: z.string().nullable() }).optional(),
  }),
});

/**
 * Rewrites each older profile in today's format. An older profile has at most one level, from the user's latest
 * validation. That level becomes a purchase at the simulated store, under the token that the ledger (the list of
 * validated tokens) has for it. If the ledger has none, the profile's id serves as the token.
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
      // In the older format every product gave `premium`. The level and the terms are set here, because today's rules
      // would derive them from the product's id, and could change the user's access.
      level: 'premium',
      kind: level.expiresAt === null ? 'lifetime' : 'subscription',
      expiresAt: level.expiresAt === null ? null : Date.parse(level.expiresAt),
      holders: [...(store.find(token)?.holders ?? []), profileId],
      providerKnows: true,
    });
    profiles.give(profile, { store: level.store, purchase });
  }
}
