// Keeps a buyer's snapshot in step with their purchase at two points, for the workflows in `../purchases/`:
//
// - When the purchase is submitted or replayed, `recordOpenPurchase` stores the time in the snapshot. Otherwise a check
//   could answer "no" from the snapshot alone to someone who has just paid.
// - After the purchase is validated, `followUpAccess` makes sure that the buyer's new access gets published. The
//   purchase and the snapshot are separate items, so a crash or a sync can come between the writes to the two.

import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { differsFromLastEvent } from '../../rules/access/events.ts';
import { queryAt } from '../../rules/access/query.ts';
import { lastTriedAt } from '../../rules/access/undecided-purchases.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { expectChange } from './adapty/save-profile.ts';
import { buyerOf } from './botsi/link-profile.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';
import { logSnapshotNotSaved, requestSync, type SnapshotPorts } from './request-sync.ts';

/**
 * Stores in the buyer's snapshot when this purchase was last submitted or reopened. Access checks then read the user's
 * purchases before they say no. It never throws, because the purchase itself is stored already, and its first retry
 * calls this again.
 */
export async function recordOpenPurchase(
  ports: Uses<'snapshots'>,
  { id, openedAt, submittedAt = 0 }: PurchaseRecord,
): Promise<void> {
  const at = Math.max(openedAt, submittedAt);
  async function record(): Promise<void> {
    const { linkedUserKey } = await ports.snapshots.recordSubmission(userKeyInId(id), at);
    // A purchase that names only a Botsi profile is stored under that profile's key. Checks read the snapshot of the
    // profile's user, so the time is stored there as well.
    if (linkedUserKey) await ports.snapshots.recordSubmission(linkedUserKey, at);
  }
  // Until this is stored, a check with `max-age` could tell the buyer "no", so a failed write is tried once more.
  await record().catch(record).catch(logSnapshotNotSaved(ports));
}

/**
 * Does whatever the attempt that validated this purchase may have left undone for the buyer's access. It is safe to
 * repeat.
 */
export async function followUpAccess(
  ports: SnapshotPorts & Uses<'records' | 'appleData'>,
  record: PurchaseRecord,
): Promise<void> {
  const { id, store, customerUserId } = record;
  const user = await buyerOf(ports, id, customerUserId);
  const snapshot = await ports.snapshots.get(user.userKey);
  // Provisional access, if the buyer has any, must give way to what the provider has given.
  if (needsReview(snapshot)) await reviewProvisional(ports, user);
  // An Adapty purchase is settled while its buyer's profile is being stored, so a crash can leave a profile from before
  // the last attempt. `expectChange` has a sync read the profile again, now and in two minutes.
  const lacksProfile = providerOf(store) === 'adapty' && (snapshot.adapty?.asOf ?? 0) < lastTriedAt(record);
  if (lacksProfile) return void (await expectChange(ports, user, lastTriedAt(record)));
  // A dirty user is about to be synced anyway. Without the user's id no event can be published, so a sync is of no use.
  const isUserIdKnown = Boolean(customerUserId ?? snapshot.customerUserId);
  if (snapshot.dirtyFlag || !isUserIdKnown) return;
  // The sync that the attempt requested may have run while the purchase was still pending, and so left a level unknown.
  // An attempt made by an earlier release may have requested no sync at all. In both cases one is needed now.
  if (snapshot.syncSchedule?.hasUnknownLevel || differsFromLastEvent(snapshot, queryAt(ports.now(), ports.settings)))
    await requestSync(ports, user);
}
