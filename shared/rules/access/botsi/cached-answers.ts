// Groups a user's entitlements by the answer from Botsi that would bring them up to date, and says which purchases can
// be rechecked to get that answer. `recheck.ts` decides from this when to call Botsi.
//
// The groups age separately. An answer that lists the user's levels is about all of them, so those form one group. A
// bare `paid` is about one purchase, so each such purchase is a group of its own.
//
// Example: Ada has a Google subscription, for which Botsi lists levels, and an Apple one, for which it says only
// `paid`. That makes two cached answers. A recheck of the Google token renews the first, and leaves the second as old
// as it was.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import type { Settings } from '../../../contract/settings.ts';
import { isUnproven } from '../app-store/proof.ts';
import { isActive } from '../level-status.ts';
import { TRANSFER_OVERLAP_MS } from '../provider-delays.ts';
import type { AccessQuery } from '../query.ts';
import { type BotsiStatus, type Entitlement, hasEnded, isRevoked, toStatus } from './entitlement.ts';
import { type JudgedPurchase, type JudgedPurchases, recheckTimesOf } from './judge-purchases.ts';
import { isConsumable, productOf } from './products.ts';
import { givesAccess } from './purchases.ts';
import type { BotsiPurchase, BotsiState, LevelList } from './state.ts';

/** A purchase that may be rechecked. */
export interface Recheckable extends BotsiPurchase {
  /**
   * Set if one of the purchase's `recheckTimesOf` has come, and Botsi has not answered since. A refusal is an answer.
   */
  readonly dueSince: number | undefined;
}

export interface CachedAnswer {
  /** When the call that gave the answer began. */
  readonly asOf: number;
  readonly statuses: readonly BotsiStatus[];
  /** The purchases whose request can renew this answer, with the best first. Empty if a recheck would be of no use. */
  readonly recheckWith: readonly Recheckable[];
}

/** Whether a status gives access, or would if Botsi showed a renewal. */
export const mayGiveAccess = (status: BotsiStatus): boolean => isActive(status) || status.renewalDueAt !== undefined;

/**
 * Whether Apple's data settles the purchase, so that no answer from Botsi could change anything. That is so for a
 * consumable and after a revocation. After another end it is so if Botsi says only `paid`, since only a list can show
 * a later expiry.
 */
function isSettledByApple({ purchase, apple }: JudgedPurchase, settings: Settings): boolean {
  if (!apple) return false;
  const { entitlement, transaction } = apple;
  if (isConsumable(settings, transaction.productId) || isRevoked(entitlement)) return true;
  return hasEnded(entitlement) && purchase.payment !== undefined;
}

/** The purchases that may be rechecked at all, with the latest submission first. */
function recheckableIn(
  { purchases }: JudgedPurchases,
  state: BotsiState,
  { now, settings }: AccessQuery,
): Recheckable[] {
  function toRecheckable(judged: JudgedPurchase): Recheckable {
    const { purchase } = judged;
    const lastAnsweredAt = Math.max(purchase.asOf, purchase.refusedAt ?? 0);
    return { ...purchase, dueSince: recheckTimesOf(judged).findLast((time) => lastAnsweredAt < time && time <= now) };
  }

  return purchases
    .filter((judged) => !isSettledByApple(judged, settings))
    .map(toRecheckable)
    .filter((each) => each.request && each.transferredAt === undefined && givesAccess(each, state, settings))
    .sort((a, b) => b.submittedAt - a.submittedAt);
}

/**
 * Botsi lists one entry for each level, so an entry that has ended since the list was read may have hidden another
 * purchase that goes on. `recheckable` is how many purchases could show that.
 */
function mayHideAnother(entitlement: Entitlement, { asOf, levels }: LevelList, recheckable: number): boolean {
  const { state, levelId, facts } = entitlement;
  if (state === 'transferred') return recheckable > 0;

  const wasRunningWhenRead = levels.some(
    ({ id, term, expiresAt }) =>
      id === levelId && term === 'dated' && expiresAt === facts.expiresAt && asOf < (expiresAt ?? 0),
  );
  // The entry's own purchase is among the recheckable ones, so there must be a second.
  return hasEnded(entitlement) && wasRunningWhenRead && recheckable > 1;
}

function answerOfList(
  levelList: LevelList,
  entitlements: readonly Entitlement[],
  recheckable: readonly Recheckable[],
  { settings }: AccessQuery,
): CachedAnswer {
  // Prefer a purchase that Botsi has not refused, and then one whose level would count.
  const isUncounted = (purchase: BotsiPurchase) => Number(isSandbox(purchase) && !settings.access.countSandbox);
  const recheckWith = recheckable
    .filter(({ payment }) => !payment)
    .sort((a, b) => (a.refusedAt ?? 0) - (b.refusedAt ?? 0) || isUncounted(a) - isUncounted(b));

  const statuses = entitlements.flatMap((entitlement): BotsiStatus | [] => {
    const status = toStatus(entitlement);
    if (!status || !mayHideAnother(entitlement, levelList, recheckWith.length)) return status ?? [];
    // The entry may have hidden another purchase, which only a list that is read after the entry's end can show. So a
    // recheck is due until there is such a list. Otherwise a loss could be published for a user who is still paying.
    const overlapMs = entitlement.state === 'transferred' ? TRANSFER_OVERLAP_MS : 0;
    return { ...status, stale: true, renewalDueAt: (status.level.expiresAt ?? 0) + overlapMs };
  });
  return { asOf: levelList.asOf, statuses, recheckWith };
}

const isFromList = ({ evidence }: Entitlement): boolean => evidence === 'level_list';

/** One cached answer for each purchase. It has the entitlements that rest on a bare `paid` or on Apple's data. */
function answersOfPurchases(
  purchases: readonly JudgedPurchase[],
  recheckable: readonly Recheckable[],
  query: AccessQuery,
): CachedAnswer[] {
  const answers = purchases.map(({ purchase, entitlements }) => ({
    purchase,
    statuses: entitlements.filter((each) => !isFromList(each)).flatMap((each) => toStatus(each) ?? []),
  }));
  const activeLevelIds = answers.flatMap(({ statuses }) => statuses.filter(isActive).map(({ level }) => level.id));

  return answers.map(({ purchase, statuses }) => {
    const own = recheckable.find(({ tokenKey }) => tokenKey === purchase.tokenKey);
    const hasOwnAnswer = purchase.payment !== undefined && !isUnproven(purchase, query.settings);

    // A purchase that is over can come back, as after an account hold. That is worth a call only if no other purchase
    // gives its level, or if it is the user's latest.
    const levelId = productOf(query.settings, purchase.productId)?.accessLevel;
    const isWorthACall =
      statuses.some(mayGiveAccess) ||
      own?.dueSince !== undefined ||
      own === recheckable[0] ||
      (levelId && !activeLevelIds.includes(levelId));

    return { asOf: purchase.asOf, statuses, recheckWith: own && hasOwnAnswer && isWorthACall ? [own] : [] };
  });
}

export function cachedAnswersOf(state: BotsiState, judged: JudgedPurchases, query: AccessQuery): CachedAnswer[] {
  const recheckable = recheckableIn(judged, state, query);
  const ofPurchases = answersOfPurchases(judged.purchases, recheckable, query);
  if (!state.levelList) return ofPurchases;

  const listed = judged.purchases.flatMap(({ entitlements }) => entitlements.filter(isFromList));
  return [answerOfList(state.levelList, [...listed, ...judged.withoutPurchase], recheckable, query), ...ofPurchases];
}
