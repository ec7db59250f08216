// Decides what a new `access.changed` event adds to the user's history, which support staff read to see why someone has
// or lacks access. It compares the event's levels with those of the last event, and gives each difference a kind of
// change and a cause. Where the gateway cannot tell the cause, it is null and not a guess. Each sync calls this.
//
// Example: Ada's last event had `premium` from Paddle until 1 March. If the new one has it until 1 April, the change is
// `extended` and the cause `renewed`. If she no longer has it and Adapty reports a refund, they are `lost` and
// `refunded`.

import type { AccessChange } from '../../contract/history.ts';
import { DAY } from '../../lib/time.ts';
import { lostBetween } from '../access/events.ts';
import type { LevelStatus } from '../access/level-status.ts';
import type { LastEvent, PublishedAccess } from '../access/snapshot.ts';
import { TEMPORARY_STORE } from '../access/temporary/grants.ts';

type Cause = AccessChange['cause'];

/** No store goes on retrying a failed payment for longer. A later payment is for a new subscription. */
const LONGEST_BILLING_RETRY_MS = 60 * DAY;

/** When a level ends. A level with no expiry lasts for ever. */
const endOf = ({ expires_at }: PublishedAccess): number => (expires_at === null ? Infinity : Date.parse(expires_at));

/**
 * The cause for a level that no store has sold: provisional access, temporary access, or a grant at Adapty, which
 * Adapty reports with the store `adapty`. Null for any other level.
 */
function unsoldCauseOf({ provisional, store }: PublishedAccess): Cause {
  if (provisional) return 'provisional';
  if (store === TEMPORARY_STORE) return 'temporary';
  return store === 'adapty' ? 'granted' : null;
}

/**
 * The cause of a level being gained for the first time, confirmed or extended. `before` is passed only for an
 * extension.
 */
function whyGiven(after: PublishedAccess, before?: PublishedAccess): Cause {
  const unsoldCause = unsoldCauseOf(after);
  if (unsoldCause) return unsoldCause;
  // Without a store, nothing shows that the level was bought.
  if (after.store === null) return null;
  // A grace period gives access because a payment has failed, and not because one was made.
  if (after.reason === 'grace_period') return 'payment_failed';
  const isSameSubscription = before?.store === after.store && !before.provisional && after.expires_at !== null;
  return isSameSubscription ? 'renewed' : 'bought';
}

/**
 * The present status of a published level in the store that gave it, or the one with the latest expiry if there are
 * several. The event itself cannot tell us: it shows only the level's best entry, which may by now be another store's.
 */
const latestStatusOf = (
  { access_level_id, store }: PublishedAccess,
  statuses: readonly LevelStatus[],
): LevelStatus | undefined =>
  statuses
    .filter(({ level }) => level.id === access_level_id && level.store === store)
    .sort((a, b) => (b.level.expiresAt ?? Infinity) - (a.level.expiresAt ?? Infinity))[0];

/**
 * The cause of a level coming back. `lost` is its inactive entry in the last event, which was published at
 * `publishedAt`.
 *
 * A payment since the loss is a renewal if the subscription was still trying to renew, and otherwise a new purchase.
 * Without one, as when a refund is reversed or a purchase is transferred back, none of the causes is true.
 */
function whyReturned(
  after: PublishedAccess,
  lost: PublishedAccess,
  publishedAt: number,
  statuses: readonly LevelStatus[],
): Cause {
  const cause = whyGiven(after);
  const isSameProduct = lost.store === after.store && (lost.product_id ?? after.product_id) === after.product_id;
  if (cause !== 'bought' || !isSameProduct) return cause;

  const purchasedAt = latestStatusOf(after, statuses)?.level.purchasedAt;
  // Where no source dates the payment, the end of a billing issue still shows that there was one.
  if (purchasedAt === undefined) return lost.billing_issue ? 'renewed' : null;
  const lostAt = Math.min(endOf(lost), publishedAt);
  if (purchasedAt < lostAt) return null;
  const wasStillRenewing = (lost.billing_issue || lost.will_renew) && purchasedAt <= lostAt + LONGEST_BILLING_RETRY_MS;
  return wasStillRenewing ? 'renewed' : 'bought';
}

/** The cause of a level being lost or shortened. `before` is the level as the last event had it. */
function whyEnded(before: PublishedAccess, statuses: readonly LevelStatus[], now: number): Cause {
  if (before.provisional || before.store === TEMPORARY_STORE) return unsoldCauseOf(before);
  const latest = latestStatusOf(before, statuses);
  // The source's own explanation, such as a refund or a transfer, comes before anything that is inferred from dates.
  if (latest?.endReason) return latest.endReason;
  if (latest?.renewal.hasBillingIssue || before.reason === 'grace_period') return 'payment_failed';

  // A lapse means that the published expiry has passed, and that the store has not moved it earlier.
  const hasRunItsCourse = endOf(before) <= Math.min(now, latest?.level.expiresAt ?? now);
  // That proves nothing if the status is stale, or if the purchase was still paid for after an estimated expiry.
  const isEndUncertain = latest?.stale || latest?.hasOutlivedExpiry;
  return hasRunItsCourse && !isEndUncertain ? 'lapsed' : null;
}

/** The change, if any, to a level that is active in the new event. */
function changeTo(
  after: PublishedAccess,
  last: LastEvent,
  statuses: readonly LevelStatus[],
  now: number,
): AccessChange[] {
  const { access_level_id, store, expires_at } = after;
  const changed = (change: AccessChange['change'], cause: Cause) => [
    { access_level_id, change, cause, store, expires_at },
  ];
  const before = last.levels.find((each) => each.access_level_id === access_level_id);
  if (!before) return changed('gained', whyGiven(after));
  if (!before.active) return changed('gained', whyReturned(after, before, last.occurredAt, statuses));

  const replacesProvisional = before.provisional && !unsoldCauseOf(after);
  if (replacesProvisional) return changed('confirmed', whyGiven(after));

  // A sliding expiry is estimated from the latest submission, as for a Google Play token for which Botsi gives no
  // dates. It moves whenever the app submits the purchase again, which must not be recorded as a renewal.
  const isOnlySliding =
    before.store === after.store && latestStatusOf(after, statuses)?.hasSlidingExpiry && after.expires_at;
  if (isOnlySliding) return [];

  if (endOf(after) > endOf(before)) return changed('extended', whyGiven(after, before));
  if (endOf(after) === endOf(before)) return [];

  // A recovered payment can buy a period that ends before the grace period would have, as for a weekly plan.
  const isRecovery = before.reason === 'grace_period' && after.reason === 'unexpired' && before.store === after.store;
  return changed('shortened', isRecovery ? 'renewed' : whyEnded(before, statuses, now));
}

/**
 * The changes from the `last` event to the new event's `levels`, with the losses first. `statuses` must hold every
 * entry of every source, and not only each level's best, because the causes are read from them.
 */
export function changesBetween(
  last: LastEvent,
  levels: readonly PublishedAccess[],
  statuses: readonly LevelStatus[],
  now: number,
): AccessChange[] {
  return [
    ...lostBetween(last.levels, levels).map(
      (level): AccessChange => ({
        access_level_id: level.access_level_id,
        change: 'lost',
        cause: whyEnded(level, statuses, now),
        store: level.store,
      }),
    ),
    ...levels.filter(({ active }) => active).flatMap((level) => changeTo(level, last, statuses, now)),
  ];
}
