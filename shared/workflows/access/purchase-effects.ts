// What a purchase does to its buyer's snapshot: when it is sent, and after it has been validated.

import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import type { Uses } from '../../ports/ports.ts';
import { differsFromLastEvent } from '../../rules/access/events.ts';
import { queryAt } from '../../rules/access/level-status.ts';
import { lastTriedAt } from '../../rules/access/undecided-purchases.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { expectChange } from './adapty/save-profile.ts';
import { buyerOf } from './botsi/link-profile.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';
import { logUnsaved, requestSync, type SnapshotPorts } from './request-sync.ts';

/**
 * Tells the buyer's snapshot that a purchase is open, so that a remembered "no" is not served past it. It never throws:
 * the purchase is safe either way, and its first retry does this again.
 */
export async function recordOpenPurchase(
  ports: Uses<'snapshots'>,
  { id, openedAt, submittedAt = 0 }: PurchaseRecord,
): Promise<void> {
  const at = Math.max(openedAt, submittedAt);
  try {
    const { linkedUserKey } = await ports.snapshots.recordSubmission(userKeyInId(id), at);
    if (linkedUserKey) await ports.snapshots.recordSubmission(linkedUserKey, at);
  } catch (error) {
    logUnsaved(ports)(error);
  }
}

/** Makes up for what the attempt that validated a purchase could not do itself. */
export async function followUpAccess(
  ports: SnapshotPorts & Uses<'records' | 'appleData'>,
  record: PurchaseRecord,
): Promise<void> {
  const { id, store, customerUserId } = record;
  const user = await buyerOf(ports, id, customerUserId);
  const snapshot = await ports.snapshots.get(user.userKey);
  if (needsReview(snapshot)) await reviewProvisional(ports, user);
  // An Adapty purchase is settled while its buyer's profile is being stored, and a crash can come between the two.
  const lacksProfile = providerOf(store) === 'adapty' && (snapshot.adapty?.asOf ?? 0) < lastTriedAt(record);
  if (lacksProfile) return void (await expectChange(ports, user, lastTriedAt(record)));
  if (snapshot.dirtyFlag || !(customerUserId ?? snapshot.customerUserId)) return;
  // The look that the attempt asked for may have found the purchase still pending. Earlier releases asked for none.
  if (snapshot.syncSchedule?.hasUnknownLevel || differsFromLastEvent(snapshot, queryAt(ports.now(), ports.settings)))
    await requestSync(ports, user);
}
