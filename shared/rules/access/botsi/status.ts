// What a snapshot's Botsi state comes to. It is made of cached answers that age separately: the list of levels, which any
// answer that lists them renews, and each purchase whose answers say only `paid`. Where Apple has signed data about a
// purchase, that overrules both.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import { MINUTE, SECOND } from '../../../lib/time.ts';
import { isUnproven } from '../app-store/proof.ts';
import { type AppleState, appleStateOf, isFinal, overrule, signedStatuses } from '../app-store/state.ts';
import type { Level } from '../level.ts';
import { graceSeenUntil, isActive, reasonByClock } from '../level-status.ts';
import { notificationDueSince } from '../play-store/notification.ts';
import type { AccessQuery } from '../query.ts';
import { longestUnknownMs } from '../stale-limits.ts';
import { type BotsiStatus, paymentStatuses, productOf } from './payment.ts';
import { givesAccess } from './purchases.ts';
import type { BotsiPurchase, BotsiState, LevelList } from './state.ts';

const LONGEST_INVOCATION_MS = MINUTE;
export const SEND_AGAIN = "send the user's purchase again";

/** What one kind of answer from Botsi last showed. */
export interface CachedAnswer {
  readonly asOf: number;
  readonly statuses: BotsiStatus[];
  /** The purchases whose request can renew this cached answer, the best first. */
  readonly recheckWith: BotsiPurchase[];
}

/** It gives access, or would if Botsi showed a renewal. */
export const isRunning = (status: BotsiStatus): boolean => isActive(status) || status.ranOutAt !== undefined;

function reportedStatus(level: Level, asOf: number, { now, settings }: AccessQuery): BotsiStatus {
  const { access } = settings;
  const graceMs = access.renewalGraceSeconds * SECOND;
  const status = { level, asOf, stale: false };
  const unknownSince = (since: number, whyUnknown: string): BotsiStatus =>
    now < since + longestUnknownMs(settings)
      ? { ...status, reason: 'unknown', whyUnknown: `${whyUnknown}: ${SEND_AGAIN}` }
      : { ...status, reason: 'expired', stale: true };

  const reason = reasonByClock(level, now);
  const expiresAt = level.expiresAt ?? 0;
  switch (reason) {
    case 'unknown':
      return unknownSince(asOf, 'Botsi gave this access level no readable expiry');
    case 'grace_period': {
      const seenUntil = graceSeenUntil(level, asOf);
      const holds = now <= seenUntil + Math.max(graceMs, access.freshSeconds * SECOND);
      const judged = holds ? { ...status, reason } : unknownSince(seenUntil, 'the grace period may have ended');
      return { ...judged, ranOutAt: expiresAt <= now ? expiresAt : undefined };
    }
    case 'ran_out':
      if (!level.renews) return { ...status, reason: 'expired' };
      if (now < expiresAt + graceMs) return { ...status, reason: 'assumed_renewal', ranOutAt: expiresAt };
      return { ...unknownSince(expiresAt, 'the subscription may have renewed'), ranOutAt: expiresAt };
    case 'expired':
      // On account hold a subscription is inactive, and comes back by itself when a payment goes through.
      return { ...status, reason, ranOutAt: level.renews ? Math.min(expiresAt, asOf) : undefined };
    default:
      return { ...status, reason };
  }
}

/** Ends what a purchase gave, once Botsi has transferred it to another user. */
function endIfMoved(status: BotsiStatus, { purchases }: BotsiState): BotsiStatus {
  const { level, asOf, reason } = status;
  const { transferredAt, payment } = purchases.find(({ tokenKey }) => tokenKey === level.tokenKey) ?? {};
  if (transferredAt === undefined) return status;
  // A later list overrules the transfer, unless its call may have overlapped the one that transferred the purchase.
  if (!payment && asOf > transferredAt + LONGEST_INVOCATION_MS) return status;
  const expiresAt = reason === 'expired' ? level.expiresAt : transferredAt;
  return {
    level: { ...level, expiresAt, renews: false, endReason: 'transferred' },
    asOf,
    reason: 'expired',
    stale: false,
  };
}

function cachedLevelList(
  state: BotsiState,
  { asOf, levels }: LevelList,
  recheckable: BotsiPurchase[],
  appleStates: readonly AppleState[],
  query: AccessQuery,
): CachedAnswer {
  const isUncounted = (purchase: BotsiPurchase) => Number(isSandbox(purchase) && !query.settings.access.countSandbox);
  const recheckWith = recheckable
    .filter(({ payment }) => !payment)
    .sort((a, b) => (a.refusedAt ?? 0) - (b.refusedAt ?? 0) || isUncounted(a) - isUncounted(b));
  const statuses = levels.flatMap((entry): BotsiStatus | [] => {
    const level = overrule(entry, appleStates, state, query);
    if (!level) return [];
    const reported = reportedStatus(level, asOf, query);
    const status = endIfMoved(reported, state);
    // Botsi shows one entry for each level, so one that has ended since may have hidden another purchase that goes on.
    const ranOutAt = status.level.expiresAt ?? 0;
    const hasRunOut = status.reason === 'expired' && level.term === 'dated' && ranOutAt > asOf;
    const mayHideAnother = status === reported ? hasRunOut && recheckWith.length > 1 : recheckWith.length > 0;
    return mayHideAnother ? { ...status, stale: true, ranOutAt } : status;
  });
  return { asOf, statuses, recheckWith };
}

export function cachedAnswersOf(state: BotsiState | undefined, query: AccessQuery): CachedAnswer[] {
  if (!state) return [];
  const { now, settings } = query;
  const appleStates = state.purchases.flatMap((purchase) => appleStateOf(purchase, state, query) ?? []);
  const ownStatusesOf = (purchase: BotsiPurchase): BotsiStatus[] | undefined => {
    const appleState = appleStates.find((each) => each.purchase === purchase);
    if (appleState) return signedStatuses(appleState, query);
    if (!purchase.payment || isUnproven(purchase, settings)) return undefined;
    return paymentStatuses(purchase, purchase.payment, query).map((status) => endIfMoved(status, state));
  };
  const recheckable = state.purchases
    .filter((each) => each.request && each.transferredAt === undefined && givesAccess(each, state, settings))
    .filter((each) => !appleStates.some((appleState) => appleState.purchase === each && isFinal(appleState, query)))
    .sort((a, b) => b.submittedAt - a.submittedAt);

  const own = state.purchases.flatMap((purchase) => {
    const statuses = ownStatusesOf(purchase);
    return statuses ? { purchase, statuses } : [];
  });
  const levelsHeld = own.flatMap(({ statuses }) => statuses.filter(isActive).map(({ level }) => level.id));

  const ofPurchases = own.map(({ purchase, statuses }): CachedAnswer => {
    // A purchase that is over can come back, as after an account hold. That matters unless another gives its level.
    const levelId = productOf(settings, purchase.productId)?.accessLevel;
    const matters =
      purchase === recheckable[0] ||
      statuses.some(isRunning) ||
      (levelId && !levelsHeld.includes(levelId)) ||
      notificationDueSince(purchase, now) !== undefined;
    const isRechecked = matters && purchase.payment && recheckable.includes(purchase);
    return { asOf: purchase.asOf, statuses, recheckWith: isRechecked ? [purchase] : [] };
  });
  const { levelList } = state;
  return levelList ? [cachedLevelList(state, levelList, recheckable, appleStates, query), ...ofPurchases] : ofPurchases;
}
