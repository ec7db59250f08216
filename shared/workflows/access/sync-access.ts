// The access worker: it looks at users whose access may have changed, and publishes `access.changed`.

import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import { afterErasure, announcementOf, isLookDue, isUnannounced } from '../../rules/access/events.ts';
import { type Question, questionAt } from '../../rules/access/level-status.ts';
import type { Announcement, Snapshot } from '../../rules/access/snapshot.ts';
import { isErased } from '../../rules/access/sources.ts';
import { eraseHistory } from '../erasure/erase-history.ts';
import { type AccessPorts, openPurchasesOf } from './check-context.ts';
import { lookAtUser } from './next-sync-state.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';
import { type AnnouncePorts, publishIfOwed, saveAnnouncement } from './publish-event.ts';

export type FollowPorts = AccessPorts & AnnouncePorts;

const isMissing = (snapshot: Snapshot): boolean => Object.keys(snapshot).length === 0;

/** A look's own writes leave no mark, and two looks can overlap. So the snapshot itself is compared too. */
function needsLook(snapshot: Snapshot, question: Question): boolean {
  if (snapshot.mark || isLookDue(announcementOf(snapshot), question.askedAt)) return true;
  return snapshot.customerUserId !== undefined && isUnannounced(snapshot, question);
}

/** Deleting an Adapty profile spares the user's other purchases, and one of those may still be on its way. */
async function isGone(ports: FollowPorts, userKey: string, snapshot: Snapshot, now: number): Promise<boolean> {
  return isErased(snapshot, now) && (await openPurchasesOf(ports, userKey, now)).open.length === 0;
}

/** An event that was being published during the erasure may have added to the history after that was erased. */
async function forget(ports: FollowPorts, userKey: string, snapshot: Snapshot, now: number): Promise<Announcement> {
  const last = announcementOf(snapshot);
  if (last.sequence > 0 && snapshot.erasedAt)
    await eraseHistory(ports, userKey, ({ at, by }) => !by && Date.parse(at) === last.occurredAt);
  return afterErasure(last, now);
}

/** Handles one user's message. Whatever is left undone stays due in the table, where the sweep finds it. */
export function followAccess(ports: FollowPorts, userKey: string, deadline: number): Promise<void> {
  return retryOnConflict("The user's announcement", async (isFirstTry) => {
    const question = questionAt(ports.now(), ports.settings);
    const snapshot = await publishIfOwed(ports, userKey, await ports.snapshots.get(userKey));
    // A snapshot can expire while it is due, as when this worker is down for an hour. Until DynamoDB deletes it, which
    // can take days, every sweep would find it overdue and raise the alarm for late events.
    if (isMissing(snapshot)) return ports.snapshots.unscheduleExpired(userKey);
    // Whoever has marked the user during the look sends a message of their own.
    if (!needsLook(snapshot, question) || (!isFirstTry && snapshot.mark)) return undefined;

    const { customerUserId } = snapshot;
    const next =
      customerUserId && !(await isGone(ports, userKey, snapshot, question.askedAt))
        ? await lookAtUser(ports, customerUserId, snapshot, question, deadline)
        : await forget(ports, userKey, snapshot, question.askedAt);
    // If this changes anything it marks the user, so that `next` is not saved and another look follows.
    if (needsReview(snapshot)) await reviewProvisional(ports, { userKey });
    const saved = await saveAnnouncement(ports, userKey, next, snapshot);
    if (!saved) return CONFLICT;
    await publishIfOwed(ports, userKey, saved);
    return undefined;
  });
}
