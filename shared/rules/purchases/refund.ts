import type { AppleTransaction } from '../../contract/app-store.ts';
import type { RefundEvent } from '../../contract/purchase.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { toIso } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import { wasDismissedSinceOpened } from './operator-action.ts';
import { isRefunded, type PurchaseRecord } from './purchase-record.ts';
import { toPurchase } from './to-purchase.ts';

// Decides when a purchase counts as refunded, and which event says so. Only a store's own word counts. Botsi's
// `paid: false` does not, because Botsi may say that of any coins that have been used up.
//
// For example, Ada's coins are validated on 1 March, and Apple signs their refund on 5 March. Her record then has that
// date, and with the setting `events.refunds` it gets a `purchase.refunded` event. If Apple reverses the refund, the
// date is cleared, and it gets `purchase.refund_reversed`.

/** This many refund events can wait in a record. If publishing fails for longer, the oldest is dropped to make room. */
const MOST_UNPUBLISHED_EVENTS = 10;

/** What a store says about a purchase's refund. `asOf` is when the store said it. */
export type Refund = NonNullable<PurchaseRecord['refund']>;

/**
 * What Apple has signed about one transaction's refund. Apple also revokes a transaction for a partial refund, for an
 * upgrade and when a family member loses it, and none of those takes back what was bought.
 */
export function refundSignedIn({ revokedAt, revocation = 'refund', isUpgraded, signedAt }: AppleTransaction): Refund {
  return { refundedAt: revocation === 'refund' && !isUpgraded ? revokedAt : null, asOf: signedAt };
}

function refundEventOf(record: PurchaseRecord, { refundedAt, asOf }: Refund, now: number): RefundEvent {
  const type = refundedAt === null ? 'purchase.refund_reversed' : 'purchase.refunded';
  // The sequence is the store's own time, so it also orders the events of two users who have submitted one token.
  return {
    id: `evt_${shortHash(record.id, type, asOf)}`,
    type,
    occurred_at: toIso(now),
    sequence: asOf,
    purchase: toPurchase(record),
  };
}

/**
 * Applies what the store says to a record of either kind. Nothing changes unless the purchase becomes refunded or stops
 * being so, and unless the store said this later than what the record has. Notifications can arrive in any order.
 */
export function withRefund(record: PurchaseRecord, refund: Refund | undefined, context: RuleContext): PurchaseRecord {
  const { now, settings } = context;
  const isNews =
    refund && (refund.refundedAt !== null) !== isRefunded(record) && refund.asOf > (record.refund?.asOf ?? 0);
  if (!isNews) return record;

  // The API shows a purchase as dismissed only while nothing has updated it since, so a dismissed one keeps its time.
  const changed = { ...record, refund, updatedAt: wasDismissedSinceOpened(record) ? record.updatedAt : now };
  const needsEvent = settings.events.refunds && record.kind === 'validation' && record.status === 'validated';
  if (!needsEvent) return changed;

  const events = [...(record.refundOutbox ?? []), refundEventOf(changed, refund, now)];
  return { ...changed, refundOutbox: events.slice(-MOST_UNPUBLISHED_EVENTS) };
}
