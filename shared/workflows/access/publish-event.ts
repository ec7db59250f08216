// How an announcement is stored, and reaches the topic and the user's history.

import { DOCTOR } from '../../contract/self-check.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { canBeDropped, syncStateOf, toAccessEvent } from '../../rules/access/events.ts';
import type { LastEvent, Snapshot, SyncState } from '../../rules/access/snapshot.ts';
import { recordChanges } from '../history/record.ts';

export type PublishPorts = Uses<'snapshots' | 'accessTopic' | 'history' | 'selfChecks'>;

/** Undefined if the snapshot has changed since `over` was read. */
export function saveSyncState(
  { snapshots, now }: PublishPorts,
  userKey: string,
  next: SyncState,
  over: Snapshot,
): Promise<Snapshot | undefined> {
  return canBeDropped(next, over, now())
    ? snapshots.dropSyncState(userKey, over)
    : snapshots.saveSyncState(userKey, next, over);
}

/**
 * Saves the last event without syncing the user. Every save clears the dirty flag, so if the user was dirty, this schedules
 * a sync for now. Otherwise the change that set the flag would never be published.
 */
export function saveWithoutSync(
  ports: PublishPorts,
  userKey: string,
  lastEvent: LastEvent,
  over: Snapshot,
): Promise<Snapshot | undefined> {
  const dueNow = over.dirtyFlag && { nextSyncAt: lastEvent.occurredAt, waitingFor: null };
  const syncSchedule = { ...syncStateOf(over).syncSchedule, ...dueNow };
  return saveSyncState(ports, userKey, { lastEvent, syncSchedule }, over);
}

/** The event waits in the snapshot until the topic has taken it. Gives the snapshot as it then stands. */
export async function publishPendingEvent(ports: PublishPorts, userKey: string, snapshot: Snapshot): Promise<Snapshot> {
  const { lastEvent: pending, customerUserId, erasedAt = 0 } = snapshot;
  if (!pending || pending.isPublished || !customerUserId) return snapshot;
  const recording = erasedAt < pending.occurredAt && recordChanges(ports, userKey, pending);
  try {
    await ports.accessTopic.publish(toAccessEvent(customerUserId, pending));
  } catch (error) {
    ports.measure({ PublishFailures: 1 });
    throw error;
  } finally {
    await recording;
  }
  if (customerUserId.startsWith(DOCTOR)) await ports.selfChecks.answer('follow-access');
  return retryOnConflict("The user's announcement", async (isFirstTry) => {
    const latest = isFirstTry ? snapshot : await ports.snapshots.get(userKey);
    const { lastEvent } = latest;
    if (lastEvent?.sequence !== pending.sequence || lastEvent.isPublished) return latest;
    const published = { ...lastEvent, isPublished: true, changes: undefined };
    return (await saveWithoutSync(ports, userKey, published, latest)) ?? CONFLICT;
  });
}
