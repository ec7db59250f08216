// How an announcement is stored, and reaches the topic and the user's history.

import { DOCTOR } from '../../contract/self-check.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { canBeDropped, toAccessEvent } from '../../rules/access/events.ts';
import type { Announcement, Snapshot } from '../../rules/access/snapshot.ts';
import { recordChanges } from '../history/record.ts';

export type AnnouncePorts = Uses<'snapshots' | 'accessTopic' | 'history' | 'selfChecks'>;

/** Undefined if the snapshot has changed since `over` was read. */
export function saveAnnouncement(
  { snapshots, now }: AnnouncePorts,
  userKey: string,
  next: Announcement,
  over: Snapshot,
): Promise<Snapshot | undefined> {
  return canBeDropped(next, over, now())
    ? snapshots.dropAnnouncement(userKey, over)
    : snapshots.saveAnnouncement(userKey, next, over);
}

/** The same for a write that is no look. It clears the mark, so the look that was asked for must stay due. */
export function saveWithoutLook(
  ports: AnnouncePorts,
  userKey: string,
  next: Announcement,
  over: Snapshot,
): Promise<Snapshot | undefined> {
  const due = over.mark && { lookAt: next.occurredAt, waitingFor: null };
  return saveAnnouncement(ports, userKey, { ...next, ...due }, over);
}

/** The event waits in the snapshot until the topic has taken it. Gives the snapshot as it then stands. */
export async function publishIfOwed(ports: AnnouncePorts, userKey: string, snapshot: Snapshot): Promise<Snapshot> {
  const { announcement: owed, customerUserId, erasedAt = 0 } = snapshot;
  if (!owed || owed.isPublished || !customerUserId) return snapshot;
  const recording = erasedAt < owed.occurredAt && recordChanges(ports, userKey, owed);
  try {
    await ports.accessTopic.publish(toAccessEvent(customerUserId, owed));
  } catch (error) {
    ports.measure({ PublishFailures: 1 });
    throw error;
  } finally {
    await recording;
  }
  if (customerUserId.startsWith(DOCTOR)) await ports.selfChecks.answer('follow-access');
  return retryOnConflict("The user's announcement", async (isFirstTry) => {
    const latest = isFirstTry ? snapshot : await ports.snapshots.get(userKey);
    const { announcement } = latest;
    if (announcement?.sequence !== owed.sequence || announcement.isPublished) return latest;
    const published = { ...announcement, isPublished: true, changes: undefined };
    return (await saveWithoutLook(ports, userKey, published, latest)) ?? CONFLICT;
  });
}
