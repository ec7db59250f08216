// Tells subscribers again who has access, for one that is new or has lost its data. No provider is asked.

import pLimit from 'p-limit';
import { allFinished } from '../../lib/all-finished.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { announcementOf, asNewEvent, isWorthRepeating } from '../../rules/access/events.ts';
import { questionAt } from '../../rules/access/level-status.ts';
import { type AnnouncePorts, publishIfOwed, saveWithoutLook } from './publish-event.ts';

const USERS_AT_ONCE = 25;

/** False for a user who has no access. */
export function republishUser(ports: AnnouncePorts, userKey: string): Promise<boolean> {
  return retryOnConflict("The user's announcement", async () => {
    const snapshot = await publishIfOwed(ports, userKey, await ports.snapshots.get(userKey));
    if (!isWorthRepeating(snapshot, questionAt(ports.now(), ports.settings))) return false;
    if (!announcementOf(snapshot).isPublished) return CONFLICT;
    const saved = await saveWithoutLook(ports, userKey, asNewEvent(announcementOf(snapshot), ports.now()), snapshot);
    if (!saved) return CONFLICT;
    await publishIfOwed(ports, userKey, saved);
    return true;
  });
}

/** Does one page of the table, and says where the next begins. */
export async function republishPage(
  ports: AnnouncePorts & Uses<'announcedUsers'>,
  after: string | undefined,
): Promise<{ published: number; next: string | null }> {
  const { userKeys, next } = await ports.announcedUsers.page(after);
  const limit = pLimit(USERS_AT_ONCE);
  const results = await allFinished(...userKeys.map((userKey) => limit(() => republishUser(ports, userKey))));
  return { published: results.filter(Boolean).length, next };
}
