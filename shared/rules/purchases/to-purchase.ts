import type { Purchase } from '../../contract/purchase.ts';
import { tokenKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import { productIdIn } from '../../contract/submission.ts';
import { toIso } from '../../lib/time.ts';
import { isRefused, type PurchaseRecord } from './purchase-record.ts';

function revalidationOf(record: PurchaseRecord): Purchase['revalidation'] {
  const { kind, status, nextAttemptAt, lastError } = record;
  if (record.needsRevalidation)
    return { status: 'pending', next_attempt_at: toIso(record.updatedAt), last_error: null };
  if (kind === 'validation' || status === 'validated') return null;
  return { status, next_attempt_at: nextAttemptAt === null ? null : toIso(nextAttemptAt), last_error: lastError };
}

function outcomeOf(record: PurchaseRecord): Purchase['outcome'] {
  if (record.status === 'validated') return record.needsRevalidation ? 'confirming' : 'confirmed';
  return record.status !== 'dead_lettered' && isRefused(record) ? 'refused' : 'confirming';
}

/** Records of earlier releases have only their attempts, and the end of a wait, to show a delay. */
function delayedAt(record: PurchaseRecord): string | null {
  const time = record.delayedAt ?? record.releasedAt;
  return time === null ? (record.attempts.findLast(({ error }) => error)?.at ?? null) : toIso(time);
}

/** What a subscriber needs in order to credit goods once. */
export function goodsOf({
  id,
  signed,
  fixedProductId,
  request,
  isImported = false,
}: PurchaseRecord): Pick<Purchase, 'token_id' | 'product_id' | 'imported'> {
  return {
    token_id: `tok_${tokenKeyInId(id)}`,
    product_id: signed?.transaction.productId ?? fixedProductId ?? (request && productIdIn(request)) ?? null,
    imported: isImported,
  };
}

/** A purchase as callers see it, from its current record. Once validated it stays so, whatever a revalidation meets. */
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
    next_attempt_at: isRevalidation || record.nextAttemptAt === null ? null : toIso(record.nextAttemptAt),
    delayed_at: delayedAt(record),
    attempt_count: record.attemptCount,
    last_error: isRevalidation ? null : record.lastError,
    revalidation: revalidationOf(record),
    attempts: record.attempts,
    ...(record.warnings && { warnings: record.warnings }),
  };
}
