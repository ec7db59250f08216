// Decides how a stored record is shown as the public purchase object, in API responses and in events.
//
// For example, Ada's subscription was validated in January. It is submitted again in February while the provider is
// down, so its current record is a pending revalidation. The purchase is shown with `status: 'validated'`,
// `revalidation.status: 'pending'` and `outcome: 'confirming'`.

import type { Purchase } from '../../contract/purchase.ts';
import { tokenKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import { environmentIn, productIdIn } from '../../contract/submission.ts';
import { toIso, toIsoOrNull } from '../../lib/time.ts';
import { isRefused, type PurchaseRecord } from './purchase-record.ts';

/**
 * The state of a revalidation that the provider has not accepted, or null if there is none. One that is needed but has
 * not been opened yet is shown as pending.
 */
function revalidationOf(record: PurchaseRecord): Purchase['revalidation'] {
  const { kind, status, nextAttemptAt, lastError } = record;
  if (record.needsRevalidation)
    return { status: 'pending', next_attempt_at: toIso(record.updatedAt), last_error: null };
  if (kind === 'validation' || status === 'validated') return null;
  return { status, next_attempt_at: toIsoOrNull(nextAttemptAt), last_error: lastError };
}

/**
 * What became of the latest submission. A dead-lettered purchase is `confirming`, since a replay may yet validate it.
 */
function outcomeOf(record: PurchaseRecord): Purchase['outcome'] {
  if (record.status === 'validated') return record.needsRevalidation ? 'confirming' : 'confirmed';
  return record.status !== 'dead_lettered' && isRefused(record) ? 'refused' : 'confirming';
}

/**
 * When the purchase last failed an attempt or waited. Records of earlier releases lack `delayedAt`, so for them the end
 * of their last wait is used, or else their last failed attempt.
 */
function delayedAt(record: PurchaseRecord): string | null {
  const time = record.delayedAt ?? record.releasedAt;
  return time === null ? (record.attempts.findLast(({ error }) => error)?.at ?? null) : toIso(time);
}

type Goods = Pick<Purchase, 'token_id' | 'product_id' | 'environment' | 'quantity' | 'refunded_at' | 'imported'>;

/**
 * The fields that a subscriber needs in order to credit goods exactly once. The product comes from the most trustworthy
 * place that names one: Apple's signed transaction, then the product pinned at validation, then the request.
 */
export function goodsOf(record: PurchaseRecord): Goods {
  const { id, signed, fixedProductId, request, refund, isImported = false } = record;
  return {
    token_id: `tok_${tokenKeyInId(id)}`,
    product_id: signed?.transaction.productId ?? fixedProductId ?? (request && productIdIn(request)) ?? null,
    environment: signed?.transaction.environment ?? (request && environmentIn(request)),
    quantity: signed?.transaction.quantity ?? null,
    refunded_at: typeof refund?.refundedAt === 'number' ? toIso(refund.refundedAt) : null,
    imported: isImported,
  };
}

/**
 * Builds the public purchase object from a purchase's current record. Once a purchase is validated, its `status` stays
 * so whatever happens to a revalidation, whose state is shown in `revalidation` and `outcome` instead.
 */
export function toPurchase(record: PurchaseRecord): Purchase {
  const isRevalidation = record.kind === 'revalidation';
  return {
    id: record.id,
    outcome: outcomeOf(record),
    store: record.store,
    provider: providerOf(record.store),
    customer_user_id: record.customerUserId,
    profile_id: record.profileId,
    token_hint: record.tokenHint,
    ...goodsOf(record),
    status: isRevalidation ? 'validated' : record.status,
    created_at: toIso(record.createdAt),
    updated_at: toIso(record.updatedAt),
    next_attempt_at: isRevalidation ? null : toIsoOrNull(record.nextAttemptAt),
    delayed_at: delayedAt(record),
    attempt_count: record.attemptCount,
    last_error: isRevalidation ? null : record.lastError,
    revalidation: revalidationOf(record),
    attempts: record.attempts,
    ...(record.warnings && { warnings: record.warnings }),
  };
}
