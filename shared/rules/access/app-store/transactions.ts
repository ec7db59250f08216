// Decides which of the transactions under one original is the current one, which is the one that says whether the
// customer has access. Usually that is the latest that has begun, but not always:
//
// - Apple charges a renewal up to a day early, and dates it ahead. If the customer upgrades in between, that renewal
//   never begins, although it has the latest date.
// - Adding seats to a subscription makes another transaction for the same period. The period stands until all are
//   revoked.
// - Restoring a lifetime purchase can make another transaction. A refund of either ends both.
//
// Example: Ada's `premium` renews on 1 April, and Apple charges transaction 101 for it on 31 March at 16:00. At 17:00
// she upgrades to `pro`, as transaction 102. From then on 102 is current, and 101 does not take over on 1 April.

import type { AppleData, AppleTransaction } from '../../../contract/app-store.ts';
import type { Settings } from '../../../contract/settings.ts';
import { periodMsOf, productOf } from '../botsi/products.ts';
import { START_ALLOWANCE_MS } from '../level-status.ts';

/** Apple's transaction ids are numbers that rise with time. Undefined if these two are not numbers. */
export const isLaterId = (id: string, other: string): boolean | undefined =>
  /^\d+$/.test(id + other) ? BigInt(id) > BigInt(other) : undefined;

/** Whether a transaction id is later than all in Apple's data. An id that is no number is, unless the data has it. */
export const isLaterThanAll = (id: string, { transactions }: AppleData): boolean =>
  transactions.every((each) => isLaterId(id, each.id) ?? id !== each.id);

/** When a transaction begins to give access. `START_ALLOWANCE_MS` allows for Apple's clock being ahead of ours. */
export const startOfTransaction = ({ purchasedAt }: AppleTransaction): number => purchasedAt - START_ALLOWANCE_MS;

/**
 * When a transaction's period ends, or null for life. A pass has no expiry at Apple, and lasts for its product's
 * `days`.
 */
export function expiryOf({ productId, purchasedAt, expiresAt }: AppleTransaction, settings: Settings): number | null {
  const length = periodMsOf(settings, productId);
  return expiresAt ?? (length === undefined ? null : purchasedAt + length);
}

/** Whether two transactions pay for the same period of a subscription, as they do when seats are added. */
export const isSamePeriod = (a: AppleTransaction, b: AppleTransaction): boolean =>
  a.id === b.id || (a.expiresAt !== null && a.expiresAt === b.expiresAt && a.productId === b.productId);

/**
 * Whether a renewal was replaced before it began. That is so if a transaction for another product has a higher id, is
 * dated before it, and covers its start. Apple sets `isUpgraded` on such a renewal, but the copy that the gateway has
 * may be older. A restored copy of an old product has a higher id too, but is `isUpgraded`, and so replaces nothing.
 */
const wasReplacedEarly = (renewal: AppleTransaction, { transactions }: AppleData): boolean =>
  transactions.some(
    (upgrade) =>
      !upgrade.isUpgraded &&
      upgrade.productId !== renewal.productId &&
      isLaterId(upgrade.id, renewal.id) &&
      upgrade.purchasedAt < renewal.purchasedAt &&
      renewal.purchasedAt < (upgrade.expiresAt ?? 0),
  );

/**
 * The revoked transaction of a purchase without an expiry, if the revocation came at `time` or later. Whatever was
 * bought or first submitted by then is a restore of that same purchase, and only what came afterwards can be a new one.
 */
export const lifetimeRevokedSince = (time: number, { transactions }: AppleData): AppleTransaction | undefined =>
  transactions.find(({ expiresAt, revokedAt }) => expiresAt === null && revokedAt !== null && revokedAt >= time);

/** The transaction that speaks for all of those that pay for the same thing as `transaction`. */
function representativeOf(transaction: AppleTransaction, data: AppleData): AppleTransaction {
  if (transaction.expiresAt === null) return lifetimeRevokedSince(transaction.purchasedAt, data) ?? transaction;

  const ofPeriod = data.transactions.filter((each) => isSamePeriod(each, transaction));
  const [lastRevoked = transaction] = ofPeriod.toSorted((a, b) => (b.revokedAt ?? 0) - (a.revokedAt ?? 0));
  return ofPeriod.find(({ revokedAt }) => revokedAt === null) ?? lastRevoked;
}

/** The transaction that decides the customer's access now. Undefined if none has begun. */
export function currentTransaction(data: AppleData, now: number): AppleTransaction | undefined {
  const latestFirst = data.transactions.filter((each) => !wasReplacedEarly(each, data));
  const index = latestFirst.findIndex((each) => startOfTransaction(each) <= now);
  const [begun, datedAhead] = [latestFirst[index], latestFirst[index - 1]];
  if (!begun) return undefined;

  // A renewal that is dated a little after the last period's end takes over at that end, so that there is no gap.
  const hasRunOut = begun.expiresAt !== null && begun.expiresAt <= now;
  return representativeOf(datedAhead && hasRunOut ? datedAhead : begun, data);
}

/** The transactions that give nothing any more because the customer has changed to another product. */
export const replacedTransactions = (data: AppleData, current: AppleTransaction): AppleTransaction[] =>
  data.transactions.filter(
    (each) =>
      each.isUpgraded ||
      wasReplacedEarly(each, data) ||
      (each.productId !== current.productId && each.purchasedAt <= current.purchasedAt),
  );

/** A submitted transaction. The gateway may not have Apple's signed copy of it. */
export interface SubmittedTransaction {
  readonly id: string;
  readonly firstSubmittedAt: number;
}

/**
 * Whether Apple has revoked the purchase that a submitted transaction belongs to, so that validating it can give
 * nothing. A transaction that is later than all in Apple's data may be a new subscription, and so is not revoked.
 */
export function isPurchaseRevoked(
  { id, firstSubmittedAt }: SubmittedTransaction,
  data: AppleData,
  now: number,
): boolean {
  if (isLaterThanAll(id, data)) return lifetimeRevokedSince(firstSubmittedAt, data) !== undefined;
  return typeof currentTransaction(data, now)?.revokedAt === 'number';
}

/** Whether the product that the customer has changed to is running, and gives the same level as the one they left. */
function continuesLevel(
  previous: AppleTransaction,
  current: AppleTransaction,
  now: number,
  settings: Settings,
): boolean {
  const levelOf = ({ productId }: AppleTransaction) => productOf(settings, productId)?.accessLevel;
  const isRunning = !current.isUpgraded && (expiryOf(current, settings) ?? Number.POSITIVE_INFINITY) > now;
  return isRunning && Boolean(levelOf(previous)) && levelOf(previous) === levelOf(current);
}

/**
 * Whether Apple has ended early what a submitted transaction gave, by a revocation or by a change to a product of
 * another level. The copy that the app has kept does not show that, and must give no provisional access.
 */
export function hasEndedEarly(
  submitted: SubmittedTransaction,
  data: AppleData,
  now: number,
  settings: Settings,
): boolean {
  if (isPurchaseRevoked(submitted, data, now)) return true;
  const own = data.transactions.find(({ id }) => id === submitted.id);
  if (!own) return false;

  const ofPeriod = representativeOf(own, data);
  if (ofPeriod.revokedAt !== null) return true;
  const current = currentTransaction(data, now) ?? ofPeriod;
  return replacedTransactions(data, current).includes(ofPeriod) && !continuesLevel(ofPeriod, current, now, settings);
}
