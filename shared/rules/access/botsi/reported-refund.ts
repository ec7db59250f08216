// Decides when Botsi's "unpaid" or "refunded" overrules a transaction that Apple has signed. Botsi must be able to do
// that, or a refund would go unseen wherever Apple's notifications do not arrive. But Botsi can lag behind Apple, so it
// is believed only if it says so an hour or more after Apple signed. This is row 8 of `precedence.ts`.
//
// Example: Apple reverses Ada's refund at 12:00, and at 12:01 Botsi still says `paid: false`. She has access, and Botsi
// is asked again at 13:00. If it then says paid, nothing changes. If it still says unpaid, her access ends.
import type { Settings } from '../../../contract/settings.ts';
import { HOUR } from '../../../lib/time.ts';
import { wasSeenPaid } from '../app-store/proof.ts';
import type { AccessQuery } from '../query.ts';
import { type AppleEvidence, isAboutCurrentPeriod } from './evidence/apple.ts';
import type { Evidence } from './evidence/evidence.ts';
import { isUnpaid } from './payment.ts';
import type { BotsiPurchase } from './state.ts';

/** How long Botsi may take to learn of what Apple has signed. */
const LONGEST_LAG_MS = HOUR;

/**
 * When Botsi last said that Apple's current transaction is unpaid. Botsi gives that answer for a free trial too, so it
 * counts only for a transaction that is known to have been paid for.
 *
 * It must also be the answer about this transaction. The exception is one that no notification has reported, as when
 * only another user has submitted it. Nothing else could ever show its refund.
 */
function unpaidAt(purchase: BotsiPurchase, { transaction }: AppleEvidence): number | undefined {
  const { payment, request } = purchase;
  const wasPaid = transaction.wasPaid || wasSeenPaid(purchase, transaction.id);
  const isAnswerAboutIt = request?.tokens[0] === transaction.id || !transaction.wasNotified;
  return wasPaid && isAnswerAboutIt && isUnpaid(payment) ? payment?.lastUnpaidAt : undefined;
}

/**
 * When Botsi's list showed the current period as refunded: in today's list, or in an earlier one that the purchase
 * kept.
 */
function listedAsRefundedAt({ purchase, listed }: Evidence, apple: AppleEvidence): number[] {
  const { productId } = apple.transaction;
  const inList = listed?.state === 'refunded' ? { level: listed.facts, asOf: listed.asOf } : undefined;

  return [inList, purchase.apple?.reportedRefund]
    .filter((refund) => refund !== undefined)
    .filter(({ level }) => (level.productId ?? productId) === productId && isAboutCurrentPeriod(level, apple))
    .map(({ asOf }) => asOf);
}

/**
 * Whether a recheck at `time` can still bring a second answer. It cannot if none is made, or if Botsi has refused it.
 */
function canAskAgainAt(time: number, purchase: BotsiPurchase, { botsi, access }: Settings): boolean {
  const { request, refusedAt = 0 } = purchase;
  return (
    botsi.enabled && botsi.recheckSeconds !== null && access.reconcile && request !== undefined && refusedAt < time
  );
}

export type ReportedRefund =
  | { readonly outcome: 'none' }
  /** Botsi's answer counts, from the time `at`. */
  | { readonly outcome: 'believed'; readonly at: number }
  /** Botsi's answer came too early to count. Botsi is asked again at `until`, or else the answer counts from then. */
  | { readonly outcome: 'disputed'; readonly until: number };

export function reportedRefundOf(
  evidence: Evidence,
  apple: AppleEvidence,
  { now, settings }: AccessQuery,
): ReportedRefund {
  const { purchase } = evidence;
  const { signedAt } = apple.transaction;
  const reportedAt = Math.max(unpaidAt(purchase, apple) ?? 0, ...listedAsRefundedAt(evidence, apple));

  // What Botsi said before Apple signed is out of date. And if Apple has refunded some seats, that explains the answer.
  if (reportedAt < signedAt || apple.isPartlyRevoked) return { outcome: 'none' };

  const lagEndsAt = signedAt + LONGEST_LAG_MS;
  if (reportedAt >= lagEndsAt) return { outcome: 'believed', at: reportedAt };
  // Botsi has answered since the hour ended, and has not said it again.
  if (purchase.asOf >= lagEndsAt) return { outcome: 'none' };

  const isFinal = now >= lagEndsAt && !canAskAgainAt(lagEndsAt, purchase, settings);
  return isFinal ? { outcome: 'believed', at: lagEndsAt } : { outcome: 'disputed', until: lagEndsAt };
}
