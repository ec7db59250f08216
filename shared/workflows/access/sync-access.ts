// The access worker: it looks at users whose access may have changed, and publishes `access.changed`.

import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import { afterErasure, differsFromLastEvent, isSyncDue, syncStateOf } from '../../rules/access/events.ts';
import { type AccessQuery, queryAt } from '../../rules/access/level-status.ts';
import type { Snapshot, SyncState } from '../../rules/access/snapshot.ts';
import { isErased } from '../../rules/access/sources.ts';
import { eraseHistory } from '../erasure/erase-history.ts';
import { type AccessPorts, openPurchasesOf } from './check-context.ts';
import { nextSyncState } from './next-sync-state.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';
import { type PublishPorts, publishPendingEvent, saveSyncState } from './publish-event.ts';

export type SyncPorts = AccessPorts & PublishPorts;

const isMissing = (snapshot: Snapshot): boolean => Object.keys(snapshot).length === 0;

/** A look's own writes leave no mark, and two looks can overlap. So the snapshot itself is compared too. */
function needsSync(snapshot: Snapshot, query: AccessQuery): boolean {
  if (snapshot.dirtyFlag || isSyncDue(syncStateOf(snapshot).syncSchedule, query.now)) return true;
  return snapshot.customerUserId !== undefined && differsFromLastEvent(snapshot, query);
}

/** Deleting an Adapty profile spares the user's other purchases, and one of those may still be on its way. */
async function isGone(ports: SyncPorts, userKey: string, snapshot: Snapshot, now: number): Promise<boolean> {
  return isErased(snapshot, now) && (await openPurchasesOf(ports, userKey, now)).open.length === 0;
}

/** An event that was being published during the erasure may have added to the history after that was erased. */
async function forget(ports: SyncPorts, userKey: string, snapshot: Snapshot, now: number): Promise<SyncState> {
  const last = syncStateOf(snapshot);
  const { sequence, occurredAt } = last.lastEvent;
  if (sequence > 0 && snapshot.erasedAt)
    await eraseHistory(ports, userKey, ({ at, by }) => !by && Date.parse(at) === occurredAt);
  return afterErasure(last, now);
}

/** Handles one user's message. Whatever is left undone stays due in the table, where the sweep finds it. */
export function syncAccess(ports: SyncPorts, userKey: string, deadline: number): Promise<void> {
  return retryOnConflict("The user's announcement", async (isFirstTry) => {
    const query = queryAt(ports.now(), ports.settings);
    const snapshot = await publishPendingEvent(ports, userKey, await ports.snapshots.get(userKey));
    // A snapshot can expire while it is due, as when this worker is down for an hour. Until DynamoDB deletes it, which
    // can take days, every sweep would find it overdue and raise the alarm for late events.
    if (isMissing(snapshot)) return ports.snapshots.unscheduleExpired(userKey);
    // Whoever has marked the user during the look sends a message of their own.
    if (!needsSync(snapshot, query) || (!isFirstTry && snapshot.dirtyFlag)) return undefined;

    const { customerUserId } = snapshot;
    const next =
      customerUserId && !(await isGone(ports, userKey, snapshot, query.now))
        ? await nextSyncState(ports, customerUserId, snapshot, query, deadline)
        : await forget(ports, userKey, snapshot, query.now);
    // If this changes anything it marks the user, so that `next` is not saved and another look follows.
    if (needsReview(snapshot)) await reviewProvisional(ports, { userKey });
    const saved = await saveSyncState(ports, userKey, next, snapshot);
    if (!saved) return CONFLICT;
    await publishPendingEvent(ports, userKey, saved);
    return undefined;
  });
}
