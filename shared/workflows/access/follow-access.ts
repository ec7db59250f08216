// The access worker: it looks at users whose access may have changed, and publishes `access.changed`.

import { DOCTOR } from '../../contract/self-check.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import {
  afterErasure,
  announcementOf,
  canBeDropped,
  isLookDue,
  isUnannounced,
  toAccessEvent,
} from '../../rules/access/announcement.ts';
import type { Question } from '../../rules/access/level-status.ts';
import { questionAt } from '../../rules/access/level-status.ts';
import type { Announcement, Snapshot } from '../../rules/access/snapshot.ts';
import { isErased } from '../../rules/access/sources.ts';
import type { AccessPorts } from './inquiry.ts';
import { openPurchasesOf } from './inquiry.ts';
import { lookAtUser } from './look-at-user.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';

export type FollowPorts = AccessPorts & Uses<'accessTopic' | 'selfChecks'>;

function save(
  { snapshots, now }: FollowPorts,
  userKey: string,
  next: Announcement,
  over: Snapshot,
): Promise<Snapshot | undefined> {
  return canBeDropped(next, over, now())
    ? snapshots.dropAnnouncement(userKey, over)
    : snapshots.saveAnnouncement(userKey, next, over);
}

/** The event waits in the snapshot until the topic has taken it. Gives the snapshot as it then stands. */
async function publishIfOwed(ports: FollowPorts, userKey: string, snapshot: Snapshot): Promise<Snapshot> {
  const { announcement: owed, customerUserId } = snapshot;
  if (!owed || owed.isPublished || !customerUserId) return snapshot;
  try {
    await ports.accessTopic.publish(toAccessEvent(customerUserId, owed));
  } catch (error) {
    ports.measure({ PublishFailures: 1 });
    throw error;
  }
  if (customerUserId.startsWith(DOCTOR)) await ports.selfChecks.answer('follow-access');
  return retryOnConflict("The user's announcement", async (isFirstTry) => {
    const latest = isFirstTry ? snapshot : await ports.snapshots.get(userKey);
    const { announcement, mark } = latest;
    if (announcement?.sequence !== owed.sequence || announcement.isPublished) return latest;
    // This write clears the mark, so the look that was asked for must stay due.
    const due = mark && { lookAt: announcement.occurredAt, waitingFor: null };
    return (await save(ports, userKey, { ...announcement, ...due, isPublished: true }, latest)) ?? CONFLICT;
  });
}

/** A look's own writes leave no mark, and two looks can overlap. So the snapshot itself is compared too. */
function needsLook(snapshot: Snapshot, question: Question): boolean {
  if (snapshot.mark || isLookDue(announcementOf(snapshot), question.askedAt)) return true;
  return snapshot.customerUserId !== undefined && isUnannounced(snapshot, question);
}

/** Deleting an Adapty profile spares the user's other purchases, and one of those may still be on its way. */
async function isGone(ports: FollowPorts, userKey: string, snapshot: Snapshot, now: number): Promise<boolean> {
  return isErased(snapshot, now) && (await openPurchasesOf(ports, userKey, now)).open.length === 0;
}

/** Handles one user's message. Whatever is left undone stays due in the table, where the sweep finds it. */
export function followAccess(ports: FollowPorts, userKey: string, deadline: number): Promise<void> {
  return retryOnConflict("The user's announcement", async (isFirstTry) => {
    const question = questionAt(ports.now(), ports.settings);
    const snapshot = await publishIfOwed(ports, userKey, await ports.snapshots.get(userKey));
    // Whoever has marked the user during the look sends a message of their own.
    if (!needsLook(snapshot, question) || (!isFirstTry && snapshot.mark)) return undefined;

    const { customerUserId } = snapshot;
    const next =
      customerUserId && !(await isGone(ports, userKey, snapshot, question.askedAt))
        ? await lookAtUser(ports, customerUserId, snapshot, question, deadline)
        : afterErasure(announcementOf(snapshot), question.askedAt);
    // If this changes anything it marks the user, so that `next` is not saved and another look follows.
    if (needsReview(snapshot)) await reviewProvisional(ports, { userKey });
    const saved = await save(ports, userKey, next, snapshot);
    if (!saved) return CONFLICT;
    await publishIfOwed(ports, userKey, saved);
    return undefined;
  });
}
