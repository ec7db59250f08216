// Works out the state of each of a user's App Store and Google Play purchases. It reads the three kinds of evidence,
// sorts them by purchase and level, and has `precedence.ts` pick one entitlement for each. Nearly every purchase gives
// one level. It has more after a change of product, or if Botsi's dashboard gives one product several.
//
// Example: Ada has an Apple subscription to `premium`, and a `pro` that was given in Botsi's dashboard. The result has
// one purchase, with one entitlement to `premium`. The `pro` belongs to no purchase, and is in `withoutPurchase`.

import type { AppleTransaction } from '../../../contract/app-store.ts';
import { isSandbox } from '../../../contract/lenient-fields.ts';
import type { Level } from '../level.ts';
import { timesAfterNotification } from '../play-store/notification.ts';
import type { AccessQuery } from '../query.ts';
import { betterOf, type Entitlement, isRevoked } from './entitlement.ts';
import { type AppleEvidence, readAppleEvidence } from './evidence/apple.ts';
import { readListedEntry } from './evidence/level-list.ts';
import { readPaidEvidence } from './evidence/paid.ts';
import { mayBeFrom } from './level-list.ts';
import { hasLaterUnsignedTransaction, pickEntitlement } from './precedence.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';

export interface JudgedPurchase {
  readonly purchase: BotsiPurchase;
  /** The entitlement that was picked for each level. */
  readonly entitlements: readonly Entitlement[];
  /** Apple's data, if it counts for this user and is about the purchase's latest transaction. */
  readonly apple: AppleEvidence | undefined;
}

export interface JudgedPurchases {
  readonly purchases: readonly JudgedPurchase[];
  /** The entries in Botsi's list that come from no purchase that the gateway knows. */
  readonly withoutPurchase: readonly Entitlement[];
}

/** A purchase with Apple's evidence about it, which is needed first in order to tell which entries are its own. */
type SignedPurchase = Pick<JudgedPurchase, 'purchase' | 'apple'>;

const isRevokedByApple = ({ purchase, apple }: SignedPurchase, query: AccessQuery): boolean =>
  apple !== undefined && isRevoked(apple.entitlement) && !hasLaterUnsignedTransaction(purchase, query);

/**
 * Whether an entry that was taken to come from a purchase that Apple has revoked may really come from elsewhere. Botsi
 * does not say which purchase gave an entry, and a wrong guess must not end a level that the user has paid for.
 */
function mayComeFromElsewhere(
  entry: Level,
  { expiresAt: revokedExpiry }: AppleTransaction,
  all: readonly SignedPurchase[],
  query: AccessQuery,
): boolean {
  const isForLife = entry.term === 'lifetime';
  // A level for life with no product was given in Botsi's dashboard, and cannot be what a subscription gave.
  if (entry.productId === null) return isForLife && revokedExpiry !== null;

  const outlastsRevoked = isForLife || (entry.expiresAt ?? 0) > (revokedExpiry ?? Number.POSITIVE_INFINITY);
  const couldGiveIt = (other: SignedPurchase) =>
    other.purchase.productId === entry.productId &&
    other.purchase.transferredAt === undefined &&
    mayBeFrom(entry, other.purchase) &&
    !isRevokedByApple(other, query);
  return outlastsRevoked && all.some(couldGiveIt);
}

/**
 * The purchase that an entry in Botsi's list comes from. An entry that was stored without one goes by Apple's product.
 */
function purchaseBehind(entry: Level, all: readonly SignedPurchase[], query: AccessQuery): BotsiPurchase | undefined {
  const found = all.find(({ purchase, apple }) =>
    entry.tokenKey
      ? entry.tokenKey === purchase.tokenKey
      : entry.productId === apple?.transaction.productId && mayBeFrom(entry, purchase),
  );
  if (!found) return undefined;

  // Without Apple's data, a token's environment is that of its latest submission. One that wrongly says sandbox must
  // not take the place of the paid entry.
  const isOwn = found.apple
    ? !isRevokedByApple(found, query) || !mayComeFromElsewhere(entry, found.apple.transaction, all, query)
    : !entry.isBehindSandbox || !isSandbox(found.purchase);
  return isOwn ? found.purchase : undefined;
}

function judgePurchase({ purchase, apple }: SignedPurchase, listed: Entitlement[], query: AccessQuery): JudgedPurchase {
  const paid = readPaidEvidence(purchase, query);
  const levelIds = new Set([...(apple ? [apple.entitlement] : []), ...listed, ...paid].map(({ levelId }) => levelId));

  const entitlements = [...levelIds].flatMap((levelId) => {
    const bestIn = (candidates: Entitlement[]) => betterOf(...candidates.filter((each) => each.levelId === levelId));
    return pickEntitlement({ purchase, levelId, apple, listed: bestIn(listed), paid: bestIn(paid) }, query) ?? [];
  });
  return { purchase, entitlements, apple: hasLaterUnsignedTransaction(purchase, query) ? undefined : apple };
}

export function judgePurchases({ purchases, levelList }: BotsiState, query: AccessQuery): JudgedPurchases {
  const all = purchases.map((purchase) => ({ purchase, apple: readAppleEvidence(purchase, query) }));
  const entries = Map.groupBy(levelList?.levels ?? [], (entry) => purchaseBehind(entry, all, query));
  const listedFor = (purchase: BotsiPurchase | undefined): Entitlement[] =>
    (entries.get(purchase) ?? []).map((entry) => readListedEntry(entry, levelList?.asOf ?? 0, query));

  return {
    purchases: all.map((each) => judgePurchase(each, listedFor(each.purchase), query)),
    withoutPurchase: listedFor(undefined),
  };
}

/**
 * The times at which a purchase is to be rechecked however recent Botsi's last answer is, because Botsi may have been
 * lagging behind its store. They include times that have passed.
 */
export const recheckTimesOf = ({ purchase, entitlements }: JudgedPurchase): number[] => [
  ...timesAfterNotification(purchase),
  ...entitlements.flatMap(({ disputedUntil }) => disputedUntil ?? []),
];
