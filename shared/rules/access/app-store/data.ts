// How Apple's signed data adds up. Any order of notifications, and any repeat, gives the same result.

import type { AppleData, AppleTransaction } from '../../../contract/app-store.ts';
import type { Settings } from '../../../contract/settings.ts';
import { periodMsOf } from '../botsi/products.ts';
import { START_ALLOWANCE_MS } from '../level-status.ts';

/** Only the latest can give access. The rest show which ids belong to the original, for five years of a monthly plan. */
const MOST_TRANSACTIONS = 60;

export const NO_APPLE_DATA: AppleData = { transactions: [] };

/** Of two that were signed in the same millisecond, the choice must not depend on which came first. */
function newer<Signed extends { signedAt: number }>(a: Signed, b: Signed): Signed {
  const textOf = (signed: Signed) => JSON.stringify(Object.entries(signed).sort());
  if (a.signedAt !== b.signedAt) return a.signedAt > b.signedAt ? a : b;
  return textOf(a) >= textOf(b) ? a : b;
}

const newerOrOnly = <Signed extends { signedAt: number }>(a?: Signed, b?: Signed) => (a && b ? newer(a, b) : (a ?? b));

function mergeCopies(a: AppleTransaction, b: AppleTransaction): AppleTransaction {
  const seen = { wasPaid: a.wasPaid || b.wasPaid, wasNotified: a.wasNotified || b.wasNotified };
  const revoked = [a, b].filter(({ revokedAt }) => revokedAt !== null);
  // Only a later copy lifts a revocation.
  const [winner] = a.signedAt === b.signedAt && revoked.length === 1 ? revoked : [];
  return winner ? { ...winner, ...seen } : newer({ ...a, ...seen }, { ...b, ...seen });
}

const latestFirst = (a: AppleTransaction, b: AppleTransaction): number =>
  b.purchasedAt - a.purchasedAt || b.id.length - a.id.length || (a.id < b.id ? 1 : -1);

export function mergeAppleData(a: AppleData, b: AppleData, most = MOST_TRANSACTIONS): AppleData {
  const byId = Map.groupBy([...a.transactions, ...b.transactions], ({ id }) => id);
  const transactions = [...byId.values()].map((copies) => copies.reduce(mergeCopies)).sort(latestFirst);
  const [renewal, status] = [newerOrOnly(a.renewal, b.renewal), newerOrOnly(a.status, b.status)];
  return { transactions: transactions.slice(0, most), ...(renewal && { renewal }), ...(status && { status }) };
}

export const startOfTransaction = ({ purchasedAt }: AppleTransaction): number => purchasedAt - START_ALLOWANCE_MS;

/**
 * The latest transaction that has begun. Apple takes a renewal's payment up to a day early and dates it ahead, so
 * such a one also takes over from one that has run out.
 */
export function currentTransaction({ transactions }: AppleData, now: number): AppleTransaction | undefined {
  const index = transactions.findIndex((each) => startOfTransaction(each) <= now);
  const [begun, ahead] = [transactions[index], transactions[index - 1]];
  return begun && ahead && (begun.expiresAt ?? now + 1) <= now ? ahead : begun;
}

/** Whether a copy of this transaction that the app has kept is worthless by now. */
export function isRevoked(data: AppleData, transactionId: string, now: number): boolean {
  const own = data.transactions.find(({ id }) => id === transactionId);
  return [own, currentTransaction(data, now)].some((each) => each !== undefined && each.revokedAt !== null);
}

/** Apple's transaction ids are numbers that rise. Undefined if these are not numbers. */
export const isLaterId = (id: string, other: string): boolean | undefined =>
  /^\d+$/.test(id + other) ? BigInt(id) > BigInt(other) : undefined;

/** When a transaction's period ends, or null for life. A pass has no expiry at Apple, and lasts for its product's `days`. */
export function expiryOf({ productId, purchasedAt, expiresAt }: AppleTransaction, settings: Settings): number | null {
  const length = periodMsOf(settings, productId);
  return expiresAt ?? (length === undefined ? null : purchasedAt + length);
}
