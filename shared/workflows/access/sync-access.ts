// Syncs one user: works out their access in the background, and publishes `access.changed` if it has changed. The
// access worker calls `syncAccess`, at the end of this file, for each queue message. The steps are:
//
// 1. Publish any event that an earlier sync stored and did not get to publish, as after a crash.
// 2. Stop if the user needs no sync, as when the message is a duplicate.
// 3. Work out the next event and the time of the next sync. For an erased user, that is done without calling a
//    provider.
// 4. Store both and clear the dirty flag, in one write.
// 5. Publish the event, if it is a new one.
//
// The write in step 4 fails if the user was made dirty, or another sync saved its result, after the snapshot was read.
// So a sync can neither publish levels that were overtaken while it ran, nor clear the flag for a change it has not
// seen.

import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import { afterErasure, differsFromLastEvent, isSyncDue, syncStateOf } from '../../rules/access/events.ts';
import { type AccessQuery, queryAt } from '../../rules/access/query.ts';
import type { Snapshot, SyncState } from '../../rules/access/snapshot.ts';
import { isErased } from '../../rules/access/sources.ts';
import { isAboutAdapty } from '../../rules/history/about-adapty.ts';
import { eraseHistory } from '../erasure/erase-history.ts';
import { type AccessPorts, openPurchasesOf } from './check-context.ts';
import { nextSyncState } from './next-sync-state.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';
import { type PublishPorts, publishPendingEvent, saveSyncState } from './publish-event.ts';

export type SyncPorts = AccessPorts & PublishPorts;

const isMissing = (snapshot: Snapshot): boolean => Object.keys(snapshot).length === 0;

/**
 * A user needs a sync if they are dirty or their scheduled time has come. They also need one if the snapshot's levels
 * differ from the last event. A sync's own refreshes set no dirty flag, so when two syncs overlap, that difference may
 * be the only sign of what the one that failed to save had found.
 */
function needsSync(snapshot: Snapshot, query: AccessQuery): boolean {
  if (snapshot.dirtyFlag || isSyncDue(syncStateOf(snapshot).syncSchedule, query.now)) return true;
  return snapshot.customerUserId !== undefined && differsFromLastEvent(snapshot, query);
}

/**
 * Whether the user has been erased, and has no purchase that may still give them access. Deleting an Adapty profile
 * spares the user's App Store and Google Play purchases, and one of those may still be pending.
 */
async function isErasedWithNoOpenPurchase(
  ports: SyncPorts,
  userKey: string,
  snapshot: Snapshot,
  now: number,
): Promise<boolean> {
  return isErased(snapshot, now) && (await openPurchasesOf(ports, userKey, now)).open.length === 0;
}

/**
 * The result of syncing a user who is erased, or whose id is not stored: an event with no levels if they had access,
 * and no further sync. No provider is called, because storing its answer would bring an erased user's data back.
 */
async function finishErasure(ports: SyncPorts, userKey: string, snapshot: Snapshot, now: number): Promise<SyncState> {
  const last = syncStateOf(snapshot);
  const { sequence, occurredAt } = last.lastEvent;
  // The last event may have been in the middle of publication during the erasure, and have added to the history after
  // that was erased. Its entries are those that have its time and name no caller (`by`).
  if (sequence > 0 && snapshot.erasedAt)
    await eraseHistory(ports, userKey, ({ at, by }) => !by && Date.parse(at) === occurredAt);
  return afterErasure(last, now);
}

/**
 * The first sync after the deletion of an Adapty profile erases its history once more. A sync that overlapped the
 * deletion may have added an entry just after the others were erased.
 */
async function eraseLateEntries(ports: SyncPorts, userKey: string, snapshot: Snapshot): Promise<void> {
  const { erasedAt, syncSchedule } = snapshot;
  if (erasedAt === undefined || !syncSchedule || syncSchedule.syncedAt > erasedAt) return;
  await eraseHistory(ports, userKey, (entry) => isAboutAdapty(entry) && Date.parse(entry.at) <= erasedAt);
}

/**
 * Syncs one user. If it throws or dies, the user stays dirty or due in the table, and the sweep enqueues them again.
 */
export function syncAccess(ports: SyncPorts, userKey: string, deadline: number): Promise<void> {
  return retryOnConflict("The user's last event", async (isFirstTry) => {
    const query = queryAt(ports.now(), ports.settings);
    const snapshot = await publishPendingEvent(ports, userKey, await ports.snapshots.get(userKey));
    // A snapshot can expire while its user is due, as when the access worker is down for an hour. It then reads as
    // empty, but DynamoDB can take days to delete it. Unless it is unscheduled, every sweep would find the user overdue
    // and raise the alarm for late events.
    if (isMissing(snapshot)) return ports.snapshots.unscheduleExpired(userKey);
    if (!needsSync(snapshot, query)) return undefined;
    // Whoever set the dirty flag during the previous try has enqueued the user again, so that message does the work.
    const wasMadeDirtyDuringSync = !isFirstTry && snapshot.dirtyFlag;
    if (wasMadeDirtyDuringSync) return undefined;

    await eraseLateEntries(ports, userKey, snapshot);
    const { customerUserId } = snapshot;
    const next =
      customerUserId && !(await isErasedWithNoOpenPurchase(ports, userKey, snapshot, query.now))
        ? await nextSyncState(ports, customerUserId, snapshot, query, deadline)
        : await finishErasure(ports, userKey, snapshot, query.now);
    // If the review changes the user's provisional access, it sets the dirty flag. The save below then fails, as it
    // should, since `next` is out of date. The review has enqueued another sync.
    if (needsReview(snapshot)) await reviewProvisional(ports, { userKey });
    const saved = await saveSyncState(ports, userKey, next, snapshot);
    if (!saved) return CONFLICT;
    await publishPendingEvent(ports, userKey, saved);
    return undefined;
  });
}
