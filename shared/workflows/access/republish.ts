// Publishes the last `access.changed` event of users who have access again, for a subscriber that is new or has lost
// its data. An operator requests that through `functions/republish-events.ts`. No provider is called.
//
// The event keeps its levels and gets a higher `sequence`, so that subscribers do not drop it as a repeat. It is stored
// before it is published, like any other event. If a sync stores a newer event meanwhile, that write fails and the user
// is read again. Otherwise the old levels would go out with the highest `sequence`, and replace the new ones.

import pLimit from 'p-limit';
import { allFinished } from '../../lib/all-finished.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { asRepublished, isWorthRepublishing, syncStateOf } from '../../rules/access/events.ts';
import { queryAt } from '../../rules/access/query.ts';
import { type PublishPorts, publishPendingEvent, saveWithoutSync } from './publish-event.ts';

const USERS_AT_ONCE = 25;

/** Publishes one user's last event again. Returns false, and makes no new event, if the user has no access. */
export function republishUser(ports: PublishPorts, userKey: string): Promise<boolean> {
  return retryOnConflict("The user's last event", async () => {
    // An event that is stored but not yet published goes out first, so that the new one does not overwrite it.
    const snapshot = await publishPendingEvent(ports, userKey, await ports.snapshots.get(userKey));
    const query = queryAt(ports.now(), ports.settings);
    if (!isWorthRepublishing(snapshot, query)) return false;
    const { lastEvent } = syncStateOf(snapshot);
    // A sync has just stored another event. Start again, which publishes that one first.
    if (!lastEvent.isPublished) return CONFLICT;
    const saved = await saveWithoutSync(ports, userKey, asRepublished(lastEvent, snapshot, query), snapshot);
    if (!saved) return CONFLICT;
    await publishPendingEvent(ports, userKey, saved);
    return true;
  });
}

/**
 * Republishes for the users in one page of the table, and says how many events that made. Pass `next` as `after` to do
 * the following page. It is null after the last one.
 */
export async function republishPage(
  ports: PublishPorts & Uses<'usersWithEvents'>,
  after: string | undefined,
): Promise<{ published: number; next: string | null }> {
  const { userKeys, next } = await ports.usersWithEvents.page(after);
  const limit = pLimit(USERS_AT_ONCE);
  const results = await allFinished(...userKeys.map((userKey) => limit(() => republishUser(ports, userKey))));
  return { published: results.filter(Boolean).length, next };
}
