// Decides what a user gets from the snapshot of their Botsi profile. A purchase may name only a profile, and no user.
// What it gives is then stored under the profile, and is copied to the user once an answer from Botsi links the two.
//
// Example: Ada's app submits her purchase before she has signed in, with only her profile's id. When she signs in,
// Botsi names both ids, and that purchase is added to her own snapshot.

import type { Settings } from '../../../contract/settings.ts';
import { isUnproven } from '../app-store/proof.ts';
import { lastOfEach } from './level-list.ts';
import { trimmed } from './purchases.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';

/** Adds the profile's purchases and levels to the user's. It returns the same state if they have been added before. */
export function inherit(state: BotsiState, ofProfile: BotsiState, settings: Settings): BotsiState {
  if (state.inheritedAt === ofProfile.savedAt) return state;

  // If both have the same purchase, prefer a copy that counts under `requireSigned`, then a paid one, then the newer.
  const counts = (purchase: BotsiPurchase): number => Number(!isUnproven(purchase, settings));
  const wasPaid = ({ payment }: BotsiPurchase): number => Number(Boolean(payment?.periods.length));
  const worstFirst = [...ofProfile.purchases, ...state.purchases].sort(
    (a, b) => counts(a) - counts(b) || wasPaid(a) - wasPaid(b) || a.asOf - b.asOf,
  );
  const purchases = [...new Map(worstFirst.map((each) => [each.tokenKey, each])).values()];

  const oldestFirst = [ofProfile.levelList ?? [], state.levelList ?? []].flat().sort((a, b) => a.asOf - b.asOf);
  const newest = oldestFirst.at(-1);
  const levelList = newest && { ...newest, levels: lastOfEach(oldestFirst.flatMap(({ levels }) => levels)) };

  return trimmed({ ...state, levelList, purchases, inheritedAt: ofProfile.savedAt }, settings);
}
