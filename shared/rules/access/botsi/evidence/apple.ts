// Reads Apple's signed data about a purchase into an entitlement. It looks at nothing that Botsi has said.
//
// Example: Ada's transaction for `monthly` runs until 1 April, so in March it is `active`. On 2 April it is
// `renewal_overdue` if Apple has said nothing more, `grace_period` if Apple has signed a grace period that is still
// running, and `expired` if Apple has said that she cancelled.

import type { AppleData, AppleTransaction } from '../../../../contract/app-store.ts';
import { DAY } from '../../../../lib/time.ts';
import { provenDataOf } from '../../app-store/proof.ts';
import { currentTransaction, expiryOf, isSamePeriod, replacedTransactions } from '../../app-store/transactions.ts';
import type { Level } from '../../level.ts';
import type { AccessQuery } from '../../query.ts';
import { NEVER_RENEWS, type Renewal } from '../../renewal.ts';
import type { Entitlement, PurchaseState } from '../entitlement.ts';
import { productOf } from '../products.ts';
import type { BotsiPurchase } from '../state.ts';

/** Apple begins to take a renewal's payment this long before the expiry. */
const RENEWAL_LEAD_MS = DAY;

export interface AppleEvidence {
  readonly entitlement: Entitlement;
  /** The transaction that the entitlement is about. */
  readonly transaction: AppleTransaction;
  /** When the period before it ended. An entry in Botsi's list with no later expiry is about that earlier period. */
  readonly previousPeriodEnd: number;
  /** The transactions that a change of product has replaced. */
  readonly replaced: readonly AppleTransaction[];
  /** Some seats of the period have been refunded, while others stand. */
  readonly isPartlyRevoked: boolean;
}

/**
 * What Apple's notifications have said about the transaction's renewal. Anything that Apple signed about an earlier
 * period is left out, or last year's lapse would end this year's subscription.
 */
function renewalInfoOf({ renewal, status }: AppleData, transaction: AppleTransaction) {
  const { purchasedAt, signedAt, firstSignedAt = signedAt, expiresAt } = transaction;
  const knownSince = Math.min(purchasedAt, firstSignedAt);
  const isAboutItsEnd = (update: { signedAt: number }) =>
    update.signedAt >= Math.max(knownSince, (expiresAt ?? 0) - RENEWAL_LEAD_MS);

  const current = renewal && renewal.signedAt >= knownSince ? renewal : undefined;
  const ending = status && isAboutItsEnd(status) ? status.value : 'other';
  return {
    graceEndsAt: ending === 'expired' ? 0 : (current?.graceEndsAt ?? 0),
    isRetrying: (current?.isRetryingPayment === true && isAboutItsEnd(current)) || ending === 'retrying_payment',
    isCancelled: ending === 'expired' || current?.renews === false,
  };
}

/** A transaction says nothing of its renewal. Only a notification does, so until one has come those fields are null. */
function renewalOf(transaction: AppleTransaction, data: AppleData, state: PurchaseState): Renewal {
  if (transaction.expiresAt === null) return NEVER_RENEWS;

  const { isRetrying, isCancelled } = renewalInfoOf(data, transaction);
  // If Apple last said that an earlier period would renew, this transaction bears that out. If it said the opposite,
  // the customer has subscribed again since, and may have cancelled again too. A revocation outdates either.
  const saidItRenews = data.renewal?.renews && data.renewal.signedAt >= (transaction.revokedAt ?? 0);
  const willRenew = isCancelled || state === 'replaced' ? false : saidItRenews || null;
  const hasBillingIssue = state === 'grace_period' || (isRetrying && !isCancelled);
  return {
    willRenew,
    hasBillingIssue: data.renewal || data.status ? hasBillingIssue : null,
    isTrial: transaction.isTrial ?? null,
    isSubscription: true,
  };
}

/** The state of a transaction, and when the access that it gives ends. */
function stateOf(
  transaction: AppleTransaction,
  data: AppleData,
  { now, settings }: AccessQuery,
): { state: PurchaseState; endsAt: number | null } {
  const { revokedAt, revocation, isUpgraded, isTrial, signedAt } = transaction;
  const expiresAt = expiryOf(transaction, settings);
  const { graceEndsAt, isRetrying, isCancelled } = renewalInfoOf(data, transaction);

  const endedAt = (time: number) => Math.min(time, expiresAt ?? time);

  // An upgrade refunds the rest of the period, so it can come with a revocation. Apple does not sign when it happened.
  if (isUpgraded) return { state: 'replaced', endsAt: endedAt(revokedAt ?? signedAt) };
  if (revokedAt !== null)
    return { state: revocation === 'no_refund' ? 'revoked' : 'refunded', endsAt: endedAt(revokedAt) };
  if (expiresAt === null || now < expiresAt) return { state: isTrial ? 'trial' : 'active', endsAt: expiresAt };
  if (now < graceEndsAt) return { state: 'grace_period', endsAt: graceEndsAt };

  const endsAt = Math.max(expiresAt, graceEndsAt);
  if (isRetrying) return { state: 'payment_failed', endsAt };
  // A transaction with no expiry at Apple is for a pass, which lasts for its product's `days` and never renews.
  if (isCancelled || transaction.expiresAt === null) return { state: 'expired', endsAt };
  return { state: 'renewal_overdue', endsAt };
}

/** Undefined if Apple's data does not count for this user (see `proof.ts`), or has no transaction that has begun. */
export function readAppleEvidence(purchase: BotsiPurchase, query: AccessQuery): AppleEvidence | undefined {
  const data = provenDataOf(purchase, query.settings);
  const transaction = data && currentTransaction(data, query.now);
  if (!transaction) return undefined;

  const { productId, environment, purchasedAt, signedAt } = transaction;
  const { state, endsAt } = stateOf(transaction, data, query);
  const { store, tokenKey } = purchase;
  const entitlement: Entitlement = {
    evidence: 'apple',
    state,
    levelId: productOf(query.settings, productId)?.accessLevel ?? undefined,
    facts: { store, productId, environment, tokenKey, purchasedAt, startsAt: null, expiresAt: endsAt },
    renewal: renewalOf(transaction, data, state),
    asOf: Math.max(signedAt, purchase.asOf),
  };

  const previous = data.transactions.find((each) => each.purchasedAt < purchasedAt && !isSamePeriod(each, transaction));
  const previousPeriodEnd = Math.max(purchasedAt, (previous?.productId === productId && previous.expiresAt) || 0);
  // Seats are added later. A revoked transaction with the very same date may be the one that this is a restore of.
  const isPartlyRevoked = data.transactions.some(
    (each) => isSamePeriod(each, transaction) && each.revokedAt !== null && each.purchasedAt !== purchasedAt,
  );
  return {
    entitlement,
    transaction,
    previousPeriodEnd,
    replaced: replacedTransactions(data, transaction),
    isPartlyRevoked,
  };
}

/** Whether an entry in Botsi's list is about Apple's current transaction, and not about the period before it. */
export const isAboutCurrentPeriod = (
  { expiresAt }: Pick<Level, 'expiresAt'>,
  { previousPeriodEnd }: AppleEvidence,
): boolean => expiresAt === null || expiresAt > previousPeriodEnd;
