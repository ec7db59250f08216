// What Apple's signed data says about one of a user's purchases, in the place of the guesses made from Botsi's answers.
// docs/app-store.md has the rules, in the order in which they are tried here.

import type { AppleData, AppleTransaction } from '../../../contract/app-store.ts';
import type { Settings } from '../../../contract/settings.ts';
import { DAY } from '../../../lib/time.ts';
import { mayBeFrom } from '../botsi/level-list.ts';
import { afterExpiry, type BotsiStatus, isUnpaid, paymentStatuses, productOf } from '../botsi/payment.ts';
import type { BotsiPurchase, BotsiState } from '../botsi/state.ts';
import { type Level, levelUntil } from '../level.ts';
import type { AccessQuery } from '../query.ts';
import { currentTransaction, isLaterId, startOfTransaction } from './data.ts';
import { countingData, wasSeenPaid } from './proof.ts';

export interface AppleState {
  /** `overdue`: it has run out, and Apple has said nothing since. `overtaken`: Botsi has validated a later one, unsigned. */
  readonly outcome: 'revoked' | 'refunded' | 'running' | 'in_grace' | 'lapsed' | 'overdue' | 'overtaken';
  readonly purchase: BotsiPurchase;
  readonly transaction: AppleTransaction;
  /** The end of the period before it, so that an entry in Botsi's list with no later expiry is about that one. */
  readonly earlierEnd: number;
  /** When access ends, or has ended. Null is for life. */
  readonly endsAt: number | null;
}

/** Whether an entry in Botsi's list of levels comes from this purchase. */
const isReportedFor = (
  level: Level,
  { purchase, transaction }: Pick<AppleState, 'purchase' | 'transaction'>,
): boolean =>
  level.tokenKey
    ? level.tokenKey === purchase.tokenKey
    : level.productId === transaction.productId && mayBeFrom(level, purchase);

const isAboutCurrent = ({ expiresAt }: Level, earlierEnd: number): boolean =>
  expiresAt === null || expiresAt > earlierEnd;

/** When Botsi, since Apple last signed the transaction, was seen to report its refund or to stop calling it paid. */
function refundSeenAt(
  appleState: Omit<AppleState, 'outcome' | 'endsAt'>,
  { levelList }: BotsiState,
): number | undefined {
  const { purchase, transaction, earlierEnd } = appleState;
  const { payment, request, apple } = purchase;
  const wasPaid = transaction.wasPaid || wasSeenPaid(purchase, transaction.id);
  // If only another user has submitted it, the answer about this user's earlier one is all that can show its refund.
  const isCoveredByRecheck = request?.tokens[0] === transaction.id || !transaction.wasNotified;
  const hasTurned = payment && isUnpaid(payment) && wasPaid && isCoveredByRecheck;
  const reported = [
    ...(levelList?.levels.map((level) => ({ level, asOf: levelList.asOf })) ?? []),
    apple?.reportedRefund ?? [],
  ].flat();
  const refunds = reported
    .filter(
      ({ level }) =>
        level.endReason === 'refunded' && isReportedFor(level, appleState) && isAboutCurrent(level, earlierEnd),
    )
    .filter(({ level }) => (level.productId ?? transaction.productId) === transaction.productId);
  const times = [hasTurned ? payment.lastUnpaidAt : undefined, ...refunds.map(({ asOf }) => asOf)];
  return times.find((time) => time !== undefined && time >= transaction.signedAt);
}

/** What Apple has said of the subscription as a whole, without whatever is about an earlier period. */
function renewalInfoOf({ renewal, status }: AppleData, { purchasedAt, signedAt, expiresAt }: AppleTransaction) {
  const since = Math.min(purchasedAt, signedAt);
  // Apple begins to take a renewal's payment a day before the expiry.
  const isAboutItsEnd = (update: { signedAt: number }) => update.signedAt >= Math.max(since, (expiresAt ?? 0) - DAY);
  const isRetrying = renewal?.isRetryingPayment && isAboutItsEnd(renewal);
  const ending = status && isAboutItsEnd(status) ? status.value : 'other';
  const current = renewal && renewal.signedAt >= since ? renewal : undefined;
  return {
    graceEndsAt: ending === 'expired' ? 0 : (current?.graceEndsAt ?? 0),
    isRetrying: isRetrying || ending === 'retrying_payment',
    hasNotRenewed: isRetrying || ending !== 'other' || current?.renews === false,
  };
}

function isOvertaken(purchase: BotsiPurchase, { settings }: AccessQuery): boolean {
  const { request, payment, apple } = purchase;
  const [id = '', original] = request?.tokens ?? [];
  if (!apple || settings.appStore?.requireSigned || id === original) return false;
  const isJudged = wasSeenPaid(purchase, id) || (payment !== undefined && isUnpaid(payment));
  return isJudged && apple.data.transactions.every((each) => isLaterId(id, each.id) ?? id !== each.id);
}

/** Null is for life. A pass that does not renew has no expiry at Apple, so it lasts for its product's `days`. */
export function expiryOf({ productId, purchasedAt, expiresAt }: AppleTransaction, settings: Settings): number | null {
  const product = productOf(settings, productId);
  return expiresAt ?? (product && 'days' in product ? Math.round(purchasedAt + product.days * DAY) : null);
}

/** Undefined when Apple's data does not count for this user, or has no transaction that has begun. */
export function appleStateOf(purchase: BotsiPurchase, state: BotsiState, query: AccessQuery): AppleState | undefined {
  const { now, settings } = query;
  const data = countingData(purchase, settings);
  const transaction = data && currentTransaction(data, now);
  if (!transaction) return undefined;

  const { productId, purchasedAt, revokedAt } = transaction;
  const earlier = data.transactions.find((each) => each.purchasedAt < purchasedAt);
  const earlierEnd = Math.max(purchasedAt, (earlier?.productId === productId && earlier.expiresAt) || 0);
  const about = { purchase, transaction, earlierEnd };
  const expiresAt = expiryOf(transaction, settings);
  const endedAt = (time: number) => Math.min(time, expiresAt ?? time);

  if (isOvertaken(purchase, query)) return { ...about, outcome: 'overtaken', endsAt: expiresAt };
  if (revokedAt !== null) return { ...about, outcome: 'revoked', endsAt: endedAt(revokedAt) };
  const { graceEndsAt, hasNotRenewed } = renewalInfoOf(data, transaction);
  const hasRunOut = expiresAt !== null && expiresAt <= now;
  if (hasRunOut && now < graceEndsAt) return { ...about, outcome: 'in_grace', endsAt: graceEndsAt };
  const refundedAt = refundSeenAt(about, state);
  if (refundedAt !== undefined) return { ...about, outcome: 'refunded', endsAt: endedAt(refundedAt) };
  if (!hasRunOut) return { ...about, outcome: 'running', endsAt: expiresAt };
  const isOver = hasNotRenewed || transaction.expiresAt === null;
  return { ...about, outcome: isOver ? 'lapsed' : 'overdue', endsAt: Math.max(expiresAt, graceEndsAt) };
}

/** Whether Apple's data gives this user the purchase, as it does in a trial that Botsi calls unpaid. */
export function isRunningFor(state: BotsiState | undefined, tokenKey: string, query: AccessQuery): boolean {
  const purchase = state?.purchases.find((each) => each.tokenKey === tokenKey);
  const outcome = state && purchase && appleStateOf(purchase, state, query)?.outcome;
  return outcome === 'running' || outcome === 'in_grace';
}

/** No answer that Botsi could give about the purchase would change anything. */
export function isFinal({ outcome, purchase, transaction }: AppleState, { settings }: AccessQuery): boolean {
  if (outcome === 'overtaken') return false;
  const isConsumable = productOf(settings, transaction.productId)?.accessLevel === null;
  return isConsumable || outcome === 'revoked' || (outcome === 'lapsed' && purchase.payment !== undefined);
}

function endReasonOf({ outcome, purchase: { apple }, transaction, endsAt }: AppleState): Level['endReason'] {
  // After the expiry, Botsi calls it unpaid whatever has ended it.
  const isCutShort = outcome === 'refunded' && (endsAt ?? Infinity) < (transaction.expiresAt ?? Infinity);
  if (outcome === 'revoked' || isCutShort) return 'refunded';
  return apple && renewalInfoOf(apple.data, transaction).isRetrying ? 'payment_failed' : undefined;
}

/** The level that the transaction gives under `botsi.products`, or gave. */
export function signedStatuses(appleState: AppleState, query: AccessQuery): BotsiStatus[] {
  const { outcome, purchase, transaction, endsAt } = appleState;
  const { productId, environment, signedAt, revokedAt } = transaction;
  const { payment, tokenKey } = purchase;
  const product = productOf(query.settings, productId);
  const ofLater =
    outcome === 'overtaken' && payment
      ? paymentStatuses(purchase, payment, query).filter(({ level }) => level.productId === purchase.productId)
      : [];
  if (!product?.accessLevel) return ofLater;

  const dates = endsAt === null ? ({ term: 'lifetime', expiresAt: null } as const) : {};
  const level = {
    ...levelUntil(product.accessLevel, endsAt ?? 0, 'app_store'),
    ...dates,
    productId,
    environment,
    tokenKey,
    endReason: endReasonOf(appleState),
  };
  const status = { level, asOf: Math.max(signedAt, purchase.asOf), stale: false, isSigned: true } as const;
  const running = { ...status, reason: endsAt === null ? 'lifetime' : 'unexpired' } as const;
  switch (outcome) {
    case 'running':
      return [running];
    case 'in_grace':
      return [{ ...status, reason: 'grace_period' }];
    case 'overtaken': {
      const goesOn = revokedAt === null && query.now < (endsAt ?? Infinity) && !(payment && isUnpaid(payment));
      return goesOn ? [running, ...ofLater] : ofLater;
    }
    case 'overdue': {
      if (!payment || endsAt === null) return [];
      if (isUnpaid(payment) && (payment.lastUnpaidAt ?? 0) >= endsAt) return [{ ...status, reason: 'expired' }];
      const lastChance = endsAt + ('days' in product ? product.days * DAY : 0);
      return [{ ...status, ...afterExpiry(payment, endsAt, lastChance, query) }];
    }
    default:
      return [{ ...status, reason: 'expired' }];
  }
}

/** Which purchase an entry comes from is a guess, and a revoked one must not hide another that the user has paid for. */
function mayBeAnothers(
  level: Level,
  { transaction }: AppleState,
  appleStates: readonly AppleState[],
  { purchases }: BotsiState,
): boolean {
  const isLifetime = level.term === 'lifetime';
  if (level.productId === null) return isLifetime && transaction.expiresAt !== null;
  const stands = (purchase: BotsiPurchase) =>
    purchase.transferredAt === undefined &&
    !appleStates.some((each) => each.purchase === purchase && each.outcome === 'revoked');
  const outlastsIt = isLifetime || (level.expiresAt ?? 0) > (transaction.expiresAt ?? Infinity);
  return (
    outlastsIt && purchases.some((each) => each.productId === level.productId && mayBeFrom(level, each) && stands(each))
  );
}

/** What becomes of an entry in Botsi's list of levels. Undefined where Apple's own entry takes its place. */
export function overrule(
  level: Level,
  appleStates: readonly AppleState[],
  state: BotsiState,
  { settings }: AccessQuery,
): Level | undefined {
  const appleState = appleStates.find((each) => isReportedFor(level, each));
  if (!appleState || appleState.outcome === 'overtaken') return level;
  const { outcome, transaction, earlierEnd, endsAt } = appleState;
  const isOwnLevel = productOf(settings, transaction.productId)?.accessLevel === level.id;
  const isAhead = level.expiresAt === null || level.expiresAt > (endsAt ?? Infinity);
  const ended: Level = {
    ...level,
    term: 'ended',
    expiresAt: endsAt,
    renews: false,
    endReason: endReasonOf(appleState),
  };
  switch (outcome) {
    case 'revoked':
      if (mayBeAnothers(level, appleState, appleStates, state)) return level;
      return isOwnLevel ? undefined : ended;
    case 'running':
    case 'in_grace':
      return isOwnLevel ? undefined : level;
    case 'refunded':
      return level;
    case 'lapsed':
      if (isAhead) return level;
      return isOwnLevel ? undefined : ended;
    case 'overdue':
      if (isAboutCurrent(level, earlierEnd))
        return isAhead || level.term === 'ended' ? level : { ...level, expiresAt: endsAt };
      return { ...level, term: 'dated', expiresAt: endsAt, renews: true, inGrace: false };
  }
}

/** When a transaction that is dated ahead takes over. */
export const upcomingStarts = (state: BotsiState | undefined, now: number): number[] =>
  (state?.purchases ?? [])
    .flatMap(({ apple }) => apple?.data.transactions.map(startOfTransaction) ?? [])
    .filter((start) => start > now);
