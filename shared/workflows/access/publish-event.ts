// Stores and publishes a user's `access.changed` event, for syncs and for `republish.ts`. An event takes three steps:
//
// 1. It is stored in the snapshot as the last event, with `isPublished: false`.
// 2. It is published to the topic, and its changes are added to the user's history.
// 3. It is stored again, with `isPublished: true`.
//
// After a crash between any two steps, the next sync finds the unpublished event and repeats steps 2 and 3. So an event
// is never lost, but subscribers may receive it twice, with the same id.

import { DOCTOR } from '../../contract/self-check.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { canBeDropped, syncStateOf, toAccessEvent } from '../../rules/access/events.ts';
import type { LastEvent, Snapshot, SyncState } from '../../rules/access/snapshot.ts';
import { recordChanges } from '../history/record.ts';

export type PublishPorts = Uses<'snapshots' | 'accessTopic' | 'history' | 'selfChecks'>;

/**
 * Stores the last event and the sync schedule, clears the dirty flag, and returns the new snapshot. For a user who is
 * erased or has never had an event, both are removed instead, once nothing is left to publish or to sync.
 *
 * `basedOn` is the snapshot from which `next` was worked out. If the dirty flag has been set or another sync has saved
 * since that was read, `next` may be out of date. Nothing is then stored, and the result is undefined.
 */
export function saveSyncState(
  { snapshots, now }: PublishPorts,
  userKey: string,
  next: SyncState,
  basedOn: Snapshot,
): Promise<Snapshot | undefined> {
  return canBeDropped(next, basedOn, now())
    ? snapshots.dropSyncState(userKey, basedOn)
    : snapshots.saveSyncState(userKey, next, basedOn);
}

/**
 * Saves the last event without syncing the user. Every save clears the dirty flag, so if the user was dirty, this makes
 * a sync due at once, by scheduling it for the event's own time. Otherwise the change that set the flag would never be
 * published.
 */
export function saveWithoutSync(
  ports: PublishPorts,
  userKey: string,
  lastEvent: LastEvent,
  basedOn: Snapshot,
): Promise<Snapshot | undefined> {
  const dueNow = basedOn.dirtyFlag && { nextSyncAt: lastEvent.occurredAt, waitingFor: null };
  const syncSchedule = { ...syncStateOf(basedOn).syncSchedule, ...dueNow };
  return saveSyncState(ports, userKey, { lastEvent, syncSchedule }, basedOn);
}

/**
 * Publishes the user's last event if it has not been published yet, and returns the snapshot as it then stands. If the
 * topic fails, this throws and the event stays in the snapshot for a later try.
 */
export async function publishPendingEvent(ports: PublishPorts, userKey: string, snapshot: Snapshot): Promise<Snapshot> {
  const { lastEvent: pending, customerUserId, erasedAt = 0 } = snapshot;
  if (!pending || pending.isPublished || !customerUserId) return snapshot;
  // The history is written while the event is published. An event from before an erasure adds nothing to it, since that
  // would bring erased entries back.
  const recording = erasedAt < pending.occurredAt && recordChanges(ports, userKey, pending);
  try {
    await ports.accessTopic.publish(toAccessEvent(customerUserId, pending));
  } catch (error) {
    ports.measure({ PublishFailures: 1 });
    throw error;
  } finally {
    await recording;
  }
  // The doctor tests the access worker by giving access to a made-up user. Record for it that the event got this far.
  if (customerUserId.startsWith(DOCTOR)) await ports.selfChecks.answer('follow-access');
  return retryOnConflict("The user's last event", async (isFirstTry) => {
    const latest = isFirstTry ? snapshot : await ports.snapshots.get(userKey);
    const { lastEvent } = latest;
    // Another function may have stored a newer event meanwhile, or recorded this one as published. Leave its write
    // alone.
    if (lastEvent?.sequence !== pending.sequence || lastEvent.isPublished) return latest;
    const published = { ...lastEvent, isPublished: true, changes: undefined, renewalChanges: undefined };
    return (await saveWithoutSync(ports, userKey, published, latest)) ?? CONFLICT;
  });
}
