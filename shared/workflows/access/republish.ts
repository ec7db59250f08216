// Tells subscribers again who has access, for one that is new or has lost its data. No provider is asked.

import pLimit from 'p-limit';
import { allFinished } from '../../lib/all-finished.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { asNewEvent, isWorthRepublishing, syncStateOf } from '../../rules/access/events.ts';
import { queryAt } from '../../rules/access/level-status.ts';
import { type PublishPorts, publishPendingEvent, saveWithoutSync } from './publish-event.ts';

const USERS_AT_ONCE = 25;

/** False for a user who has no access. */
export function republishUser(ports: PublishPorts, userKey: string): Promise<boolean> {
  return retryOnConflict("The user's announcement", async () => {
    const snapshot = await publishPendingEvent(ports, userKey, await ports.snapshots.get(userKey));
    if (!isWorthRepublishing(snapshot, queryAt(ports.now(), ports.settings))) return false;
    const { lastEvent } = syncStateOf(snapshot);
    if (!lastEvent.isPublished) return CONFLICT;
    const saved = await saveWithoutSync(ports, userKey, asNewEvent(lastEvent, ports.now()), snapshot);
    if (!saved) return CONFLICT;
    await publishPendingEvent(ports, userKey, saved);
    return true;
  });
}

/** Does one page of the table, and says where the next begins. */
export async function republishPage(
  ports: PublishPorts & Uses<'usersWithEvents'>,
  after: string | undefined,
): Promise<{ published: number; next: string | null }> {
  const { userKeys, next } = await ports.usersWithEvents.page(after);
  const limit = pLimit(USERS_AT_ONCE);
  const results = await allFinished(...userKeys.map((userKey) => limit(() => republishUser(ports, userKey))));
  return { published: results.filter(Boolean).length, next };
}
