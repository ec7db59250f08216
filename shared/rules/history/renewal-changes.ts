// Decides when a new `access.changed` event adds a `renewal_changed` entry to the user's history. It does when the
// customer cancels an active subscription or takes that back, and when a payment fails or is recovered. The time of the
// entry is what support staff are shown as the day of a cancellation.
//
// Example: Ada's last event had `will_renew: true`, and the new one has false, which adds an entry. Apple's first
// notification turns `will_renew` from null to true, which adds none, because the customer has done nothing.

import type { RenewalChange } from '../../contract/history.ts';
import type { LevelStatus } from '../access/level-status.ts';
import type { PublishedAccess } from '../access/snapshot.ts';

const isCancelled = ({ will_renew }: PublishedAccess): boolean => will_renew === false;
const hasBillingIssue = ({ billing_issue }: PublishedAccess): boolean => billing_issue === true;

/** The change to a level that is active both `before` and `after`, if there is one. `statuses` are the best entries. */
export function renewalChangeOf(
  before: PublishedAccess,
  after: PublishedAccess,
  statuses: readonly LevelStatus[],
): RenewalChange | undefined {
  const { access_level_id, will_renew, billing_issue = null, store, expires_at } = after;
  const status = statuses.find(({ level }) => level.id === access_level_id);

  // What never renews cannot be cancelled. And if another store's entry or a confirmed one has taken over the level,
  // the two values are not about the same thing. An entry that is kept from an earlier release's event has no
  // `will_renew`.
  const isSameSubscription = status?.renewal.isSubscription && before.store === store && !before.provisional;
  if (!isSameSubscription || will_renew === undefined) return undefined;

  const hasChanged = isCancelled(before) !== isCancelled(after) || hasBillingIssue(before) !== hasBillingIssue(after);
  return hasChanged ? { access_level_id, will_renew, billing_issue, store, expires_at } : undefined;
}

/** The changes from the last event's levels (`before`) to the new event's (`after`). */
export function renewalChangesBetween(
  before: readonly PublishedAccess[],
  after: readonly PublishedAccess[],
  statuses: readonly LevelStatus[],
): RenewalChange[] {
  return after.flatMap((entry) => {
    const earlier = before.find(({ access_level_id }) => access_level_id === entry.access_level_id);
    return (earlier?.active && entry.active && renewalChangeOf(earlier, entry, statuses)) || [];
  });
}
