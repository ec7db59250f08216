// Decides how an answer from Botsi that lists the user's levels changes the stored list. Botsi says neither which
// purchase gave an entry nor whether it is from the sandbox, so both are worked out here and stored with the entry.
//
// Example: Ada's sandbox purchase of `monthly` is validated, and Botsi lists `premium` for that product. The entry is
// stored with that purchase's token key, and with the environment `Sandbox` that its request named.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import { STORES } from '../../../contract/stores.ts';
import type { Level } from '../level.ts';
import type { BotsiPurchase, BotsiState, LevelList } from './state.ts';

export interface ReportedLevels extends LevelList {
  /** The purchase that was validated, unless there was none or it gives no level. */
  readonly purchase: BotsiPurchase | undefined;
  readonly isNewPurchase: boolean;
}

const isSameEntry = (a: Level, b: Level): boolean =>
  a.id === b.id && a.term === b.term && a.expiresAt === b.expiresAt && (a.productId ?? b.productId) === b.productId;

/**
 * Whether an entry can come from this purchase. A product often has the same id in both stores, so the store must match
 * too, if the entry names one that the gateway knows.
 */
export const mayBeFrom = (entry: Level, { store }: BotsiPurchase): boolean =>
  entry.store === store || !STORES.some((each) => each === entry.store);

/**
 * The purchase and the environment that an entry comes from. The first of these that fits is taken:
 *
 * 1. The purchase that was just validated, if it is for the entry's product, or if one of the two names no product and
 *    the entry is new.
 * 2. Whatever gave the same entry in the stored list, which is called its twin here.
 * 3. Another of the user's purchases of that product, with a paid one before one from the sandbox.
 */
function originOf(
  entry: Level,
  { levelList, purchases, sandboxProducts }: BotsiState,
  { purchase, isNewPurchase }: ReportedLevels,
): Pick<Level, 'tokenKey' | 'environment'> {
  const stored = (levelList?.levels ?? []).filter((old) => isSameEntry(entry, old));
  const paidTwin = stored.find((old) => !isSandbox(old) && old.tokenKey !== null);
  const twin = paidTwin ?? stored.find(isSandbox);

  const isNamed = entry.productId !== null && entry.productId === purchase?.productId;
  const mayBeUnnamed = (entry.productId === null || purchase?.productId === null) && stored.length === 0;
  if (purchase && mayBeFrom(entry, purchase) && (isNamed || mayBeUnnamed)) {
    // An entry that has not changed still comes from the purchase that first gave it, unless it has just been paid for.
    const isJustPaid = !isSandbox(purchase) && (isNewPurchase || entry.term === 'lifetime');
    return twin && !isJustPaid ? twin : purchase;
  }

  const ofProduct = purchases.filter(
    (each) => each.productId !== null && each.productId === entry.productId && mayBeFrom(entry, each),
  );
  const origin = twin ?? ofProduct.find((each) => !isSandbox(each)) ?? ofProduct[0];
  return origin ?? { tokenKey: null, environment: sandboxProducts.includes(entry.productId ?? '') ? 'Sandbox' : null };
}

/** A time by which two entries for one level can be compared, whatever their terms. */
function lastsUntil({ term, expiresAt, inGrace }: Level, now: number): number {
  if (term === 'ended') return 0;
  if (term === 'lifetime') return Number.MAX_SAFE_INTEGER;
  return Math.max(expiresAt ?? now, inGrace ? now + 1 : 0);
}

const slotOf = (level: Level): string => `${isSandbox(level)} ${level.id}`;

/** Of the entries for one level and environment, the last one. */
export const lastOfEach = (levels: readonly Level[]): Level[] => [
  ...new Map(levels.map((level) => [slotOf(level), level])).values(),
];

/** The list to store after an answer. It normally replaces the stored one, with the two exceptions below. */
export function levelListAfter(state: BotsiState, answer: ReportedLevels): LevelList {
  const { asOf, receivedAt } = answer;
  const before = state.levelList;
  const levels = answer.levels.map((entry) => {
    const { tokenKey, environment } = originOf(entry, state, answer);
    return { ...entry, tokenKey, environment };
  });
  if (!before) return { asOf, receivedAt, levels };

  // Botsi's answers have no timestamp. When two calls overlap, either may lack the other's purchase, so the entry
  // that lasts longer is kept for each level.
  if (before.receivedAt >= asOf) {
    const worstFirst = [...before.levels, ...levels].sort(
      (a, b) => lastsUntil(a, receivedAt) - lastsUntil(b, receivedAt) || Number(a.renews) - Number(b.renews),
    );
    const span = { asOf: Math.min(asOf, before.asOf), receivedAt: Math.max(receivedAt, before.receivedAt) };
    return { ...span, levels: lastOfEach(worstFirst) };
  }

  // Botsi shows one entry for each level, so a sandbox purchase can take the place of a paid one. The paid one is
  // kept beside it, or its buyer would lose the level where sandbox purchases do not count.
  const displaced = before.levels
    .filter((old) => !isSandbox(old) && old.tokenKey !== null)
    .filter((old) => levels.some((level) => level.id === old.id && isSandbox(level)))
    .map((old) => ({ ...old, isBehindSandbox: true }));
  return { asOf, receivedAt, levels: [...levels, ...displaced] };
}
