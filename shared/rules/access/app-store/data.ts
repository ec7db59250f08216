// Merges what Apple has signed about one original transaction. Notifications and submissions arrive late, twice and in
// any order, so the merge must give the same result for every order and any repeat.
//
// Example: the app submits its copy of transaction 100, signed on 1 March. Apple's notification of a refund, signed on
// 5 March, replaces it. When the app submits its old copy again on 6 March, the refund stays, because it was signed
// later.
import type { AppleData, AppleTransaction } from '../../../contract/app-store.ts';

/** Old transactions are kept to show which ids belong to the original. Sixty are five years of a monthly plan. */
const MOST_TRANSACTIONS = 60;

export const NO_APPLE_DATA: AppleData = { transactions: [] };

/**
 * The copy that Apple signed later. Of two from the same millisecond, the longer wins, because an earlier release may
 * have dropped fields from the other. Any further tie is broken by their text, and never by which came first.
 */
function newer<Signed extends { signedAt: number }>(a: Signed, b: Signed): Signed {
  if (a.signedAt !== b.signedAt) return a.signedAt > b.signedAt ? a : b;

  const [textOfA = '', textOfB = ''] = [a, b].map((signed) => JSON.stringify(Object.entries(signed).sort()));
  if (textOfA.length !== textOfB.length) return textOfA.length > textOfB.length ? a : b;
  return textOfA >= textOfB ? a : b;
}

const newerOrOnly = <Signed extends { signedAt: number }>(a?: Signed, b?: Signed) => (a && b ? newer(a, b) : (a ?? b));

/** Merges two copies of one transaction. The newer one counts, apart from the facts that stay true for good. */
function mergeCopies(a: AppleTransaction, b: AppleTransaction): AppleTransaction {
  const firstSignedAt = Math.min(a.firstSignedAt ?? a.signedAt, b.firstSignedAt ?? b.signedAt);
  const wasSignedEarly = firstSignedAt < Math.min(a.purchasedAt, Math.max(a.signedAt, b.signedAt));
  const lasting = {
    ...(wasSignedEarly && { firstSignedAt }),
    wasPaid: a.wasPaid || b.wasPaid,
    wasNotified: a.wasNotified || b.wasNotified,
    ...((a.isUpgraded || b.isUpgraded) && { isUpgraded: true }),
  };

  // Only a copy that was signed later lifts a revocation, so a revoked copy wins over one from the same millisecond.
  const revoked = [a, b].filter(({ revokedAt }) => revokedAt !== null);
  const [winner] = a.signedAt === b.signedAt && revoked.length === 1 ? revoked : [];
  return winner ? { ...winner, ...lasting } : newer({ ...a, ...lasting }, { ...b, ...lasting });
}

/** Orders by purchase date, and then by id. Ids are numbers, so a longer one is higher. */
const latestFirst = (a: AppleTransaction, b: AppleTransaction): number =>
  b.purchasedAt - a.purchasedAt || b.id.length - a.id.length || (a.id < b.id ? 1 : -1);

/** Merges two sets of data about one original transaction, and keeps the `most` latest transactions. */
export function mergeAppleData(a: AppleData, b: AppleData, most = MOST_TRANSACTIONS): AppleData {
  const byId = Map.groupBy([...a.transactions, ...b.transactions], ({ id }) => id);
  const transactions = [...byId.values()].map((copies) => copies.reduce(mergeCopies)).sort(latestFirst);
  const [renewal, status] = [newerOrOnly(a.renewal, b.renewal), newerOrOnly(a.status, b.status)];
  return { transactions: transactions.slice(0, most), ...(renewal && { renewal }), ...(status && { status }) };
}
