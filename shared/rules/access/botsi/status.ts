// What a snapshot's Botsi state comes to. It is made of findings that age separately: the list of levels, which any
// answer that lists them renews, and each purchase whose answers say only `paid`. Where Apple has signed data about a
// purchase, that overrules both.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import { MINUTE, SECOND } from '../../../lib/time.ts';
import { isUnproven } from '../app-store/proof.ts';
import { isFinal, overrule, type Ruling, rulingOn, signedStatuses } from '../app-store/state.ts';
import type { Level } from '../level.ts';
import { graceSeenUntil, isActive, type Question, reasonByClock } from '../level-status.ts';
import { noticeDueSince } from '../play-store/notification.ts';
import { type BotsiStatus, paymentStatuses, productOf } from './payment.ts';
import { givesAccess } from './purchases.ts';
import type { BotsiPurchase, BotsiState, LevelList } from './state.ts';

const LONGEST_INVOCATION_MS = MINUTE;
export const SEND_AGAIN = "send the user's purchase again";

/** What one kind of answer from Botsi last showed. */
export interface Finding {
  readonly asOf: number;
  readonly statuses: BotsiStatus[];
  /** The purchases whose request can renew this finding, the best first. */
  readonly askWith: BotsiPurchase[];
}

/** It gives access, or would if Botsi showed a renewal. */
export const isRunning = (status: BotsiStatus): boolean => isActive(status) || status.ranOutAt !== undefined;

function listedStatus(level: Level, asOf: number, { askedAt, settings: { access } }: Question): BotsiStatus {
  const graceMs = access.renewalGraceSeconds * SECOND;
  const status = { level, asOf, stale: false };
  const inDoubtSince = (since: number, doubt: string): BotsiStatus =>
    askedAt < since + access.staleSeconds * SECOND
      ? { ...status, reason: 'unknown', doubt: `${doubt}: ${SEND_AGAIN}` }
      : { ...status, reason: 'expired', stale: true };

  const reason = reasonByClock(level, askedAt);
  const expiresAt = level.expiresAt ?? 0;
  switch (reason) {
    case 'unknown':
      return inDoubtSince(asOf, 'Botsi gave this access level no readable expiry');
    case 'grace_period': {
      const seenUntil = graceSeenUntil(level, asOf);
      const holds = askedAt <= seenUntil + Math.max(graceMs, access.freshSeconds * SECOND);
      const judged = holds ? { ...status, reason } : inDoubtSince(seenUntil, 'the grace period may have ended');
      return { ...judged, ranOutAt: expiresAt <= askedAt ? expiresAt : undefined };
    }
    case 'ran_out':
      if (!level.renews) return { ...status, reason: 'expired' };
      if (askedAt < expiresAt + graceMs) return { ...status, reason: 'assumed_renewal', ranOutAt: expiresAt };
      return { ...inDoubtSince(expiresAt, 'the subscription may have renewed'), ranOutAt: expiresAt };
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
  const { movedAt, payment } = purchases.find(({ tokenKey }) => tokenKey === level.tokenKey) ?? {};
  if (movedAt === undefined) return status;
  // A later list overrules the move, unless its call may have overlapped the one that moved the purchase.
  if (!payment && asOf > movedAt + LONGEST_INVOCATION_MS) return status;
  const expiresAt = reason === 'expired' ? level.expiresAt : movedAt;
  return {
    level: { ...level, expiresAt, renews: false, endReason: 'transferred' },
    asOf,
    reason: 'expired',
    stale: false,
  };
}

function listFinding(
  state: BotsiState,
  { asOf, levels }: LevelList,
  askable: BotsiPurchase[],
  rulings: readonly Ruling[],
  question: Question,
): Finding {
  const isUncounted = (purchase: BotsiPurchase) =>
    Number(isSandbox(purchase) && !question.settings.access.countSandbox);
  const askWith = askable
    .filter(({ payment }) => !payment)
    .sort((a, b) => (a.refusedAt ?? 0) - (b.refusedAt ?? 0) || isUncounted(a) - isUncounted(b));
  const statuses = levels.flatMap((entry): BotsiStatus | [] => {
    const level = overrule(entry, rulings, state, question);
    if (!level) return [];
    const listed = listedStatus(level, asOf, question);
    const status = endIfMoved(listed, state);
    // Botsi shows one entry for each level, so one that has ended since may have hidden another purchase that goes on.
    const ranOutAt = status.level.expiresAt ?? 0;
    const hasRunOut = status.reason === 'expired' && level.term === 'dated' && ranOutAt > asOf;
    const mayHideAnother = status === listed ? hasRunOut && askWith.length > 1 : askWith.length > 0;
    return mayHideAnother ? { ...status, stale: true, ranOutAt } : status;
  });
  return { asOf, statuses, askWith };
}

export function findingsOf(state: BotsiState | undefined, question: Question): Finding[] {
  if (!state) return [];
  const { askedAt, settings } = question;
  const rulings = state.purchases.flatMap((purchase) => rulingOn(purchase, state, question) ?? []);
  const ownStatusesOf = (purchase: BotsiPurchase): BotsiStatus[] | undefined => {
    const ruling = rulings.find((each) => each.purchase === purchase);
    if (ruling) return signedStatuses(ruling, question);
    if (!purchase.payment || isUnproven(purchase, settings)) return undefined;
    return paymentStatuses(purchase, purchase.payment, question).map((status) => endIfMoved(status, state));
  };
  const askable = state.purchases
    .filter((each) => each.request && each.movedAt === undefined && givesAccess(each, state, settings))
    .filter((each) => !rulings.some((ruling) => ruling.purchase === each && isFinal(ruling, question)))
    .sort((a, b) => b.sentAt - a.sentAt);

  const own = state.purchases.flatMap((purchase) => {
    const statuses = ownStatusesOf(purchase);
    return statuses ? { purchase, statuses } : [];
  });
  const levelsHeld = own.flatMap(({ statuses }) => statuses.filter(isActive).map(({ level }) => level.id));

  const ofPurchases = own.map(({ purchase, statuses }): Finding => {
    // A purchase that is over can come back, as after an account hold. That matters unless another gives its level.
    const levelId = productOf(settings, purchase.productId)?.accessLevel;
    const matters =
      purchase === askable[0] ||
      statuses.some(isRunning) ||
      (levelId && !levelsHeld.includes(levelId)) ||
      noticeDueSince(purchase, askedAt) !== undefined;
    const isAsked = matters && purchase.payment && askable.includes(purchase);
    return { asOf: purchase.asOf, statuses, askWith: isAsked ? [purchase] : [] };
  });
  const { levelList } = state;
  return levelList ? [listFinding(state, levelList, askable, rulings, question), ...ofPurchases] : ofPurchases;
}
