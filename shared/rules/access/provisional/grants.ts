// Decides which provisional grants a purchase calls for while its provider cannot judge it. The levels come from the
// `Provisional-Access` header of the submission, or from a transaction that Apple has signed. `review.ts` then decides
// whether the user may have those grants.
//
// Example: during an outage, Ada's signed transaction for `monthly` is submitted with
// `Provisional-Access: premium, gold`, and the setting `botsi.products` maps `monthly` to `premium`. That calls for two
// grants: a signed one for `premium`, which ends by Apple's expiry, and an unsigned one for `gold`, which lasts a day
// by default.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import { isDiscredited, validatedAfter } from '../../purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../purchases/purchase-record.ts';
import { goodsOf } from '../../purchases/to-purchase.ts';
import { provenDataOf } from '../app-store/proof.ts';
import { expiryOf } from '../app-store/transactions.ts';
import { productOf } from '../botsi/products.ts';
import type { AccessQuery } from '../query.ts';
import type { Snapshot } from '../snapshot.ts';
import { limitOf } from './source.ts';
import type { ProvisionalGrant } from './state.ts';

/** The parts in which one purchase's grants differ from each other. */
type Terms = Pick<ProvisionalGrant, 'levels' | 'submittedAt' | 'signed'>;

/**
 * What the purchase would give. Without a signed transaction, that is the levels that the header requested, from the
 * time of the submission that had the header.
 *
 * A signed transaction overrules the header. If Apple shows it to be expired, revoked, replaced or a consumable, it
 * gives nothing at all. Otherwise its own level gets a signed grant, and the header counts only for other levels, so
 * that it cannot prolong that level past Apple's expiry.
 */
function termsOf(
  { provisional: requested, signed, submittedAt = 0 }: PurchaseRecord,
  { now, settings }: AccessQuery,
): Terms[] {
  if (!signed) return requested ? [requested] : [];
  const { originalId, transaction } = signed;
  // The level is null for a consumable, and undefined for a product that `botsi.products` lacks.
  const level = productOf(settings, transaction.productId)?.accessLevel;
  const expiresAt = expiryOf(transaction, settings);
  const hasEndedEarly = transaction.revokedAt !== null || transaction.isUpgraded;
  const hasExpired = (expiresAt ?? Number.POSITIVE_INFINITY) <= now;
  if (level === null || hasEndedEarly || hasExpired) return [];

  const proof = {
    tokenKey: tokenKeyOf('app_store', originalId),
    transactionId: transaction.id,
    expiresAt,
    productId: transaction.productId,
    isSubscription: transaction.expiresAt !== null,
    ...(transaction.isTrial !== undefined && { isTrial: transaction.isTrial }),
  };
  // Only records of release 0.1.0 lack `submittedAt`, and those have no signed transaction.
  const fromApple = level ? [{ levels: [level], submittedAt, signed: proof }] : [];
  const fromHeader = requested ? [{ ...requested, levels: requested.levels.filter((each) => each !== level) }] : [];
  return [...fromApple, ...fromHeader];
}

/**
 * The grants that a purchase's record calls for. There are none in these cases:
 *
 * - The provider has validated the submission.
 * - The submission is discredited, which means that the provider has refused it or the purchase is rejected.
 * - The grant's time limit has passed.
 * - It is a sandbox purchase, and the setting `access.countSandbox` is off.
 */
export function grantsFor(record: PurchaseRecord, query: AccessQuery): ProvisionalGrant[] {
  const { id, kind, store } = record;
  const { environment } = goodsOf(record);
  if (isSandbox({ environment }) && !query.settings.access.countSandbox) return [];
  return termsOf(record, query)
    .map((terms) => ({ id, kind, store, environment, ...terms }))
    .filter(
      ({ levels, submittedAt }) =>
        levels.length > 0 && !isDiscredited(record, submittedAt) && !validatedAfter(record, submittedAt),
    )
    .filter((grant) => query.now < limitOf(grant, query.settings));
}

/**
 * Whether a grant would add nothing to the user's snapshot. That is so in two cases:
 *
 * - The snapshot has a grant of the same sort, signed or unsigned, from the same submission.
 * - The user already has this subscription through Botsi, and Apple's signed data, which is stored with that purchase,
 *   includes this transaction. That data gives the level by itself. `provenDataOf` returns it only if the user has
 *   shown that the subscription is theirs.
 */
export function isRedundantGrant(
  grant: ProvisionalGrant,
  { provisional, botsi }: Snapshot,
  settings: Settings,
): boolean {
  const { id, kind, submittedAt, signed } = grant;
  const isSame = (each: ProvisionalGrant) =>
    each.id === id &&
    each.kind === kind &&
    each.submittedAt === submittedAt &&
    Boolean(each.signed) === Boolean(signed);
  const purchase = botsi?.purchases.find(({ tokenKey }) => tokenKey === signed?.tokenKey);
  const hasAppleData =
    purchase && provenDataOf(purchase, settings)?.transactions.some((each) => each.id === signed?.transactionId);
  return hasAppleData === true || provisional?.grants.some(isSame) === true;
}
