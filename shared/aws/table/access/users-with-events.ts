// Goes through all users who have a last event, one page at a time, so that their events can be published again. No
// index holds those users, so this scans the whole table for items with `accessFeed`, the attribute in which a snapshot
// stores its last event.

import type { UsersWithEvents } from '../../../ports/access.ts';
import { exists } from '../conditions.ts';
import { userKeyIn } from '../layout.ts';
import type { StorageContext } from '../storage.ts';

/**
 * How many items of any kind one page scans. The number is small enough that the page's events can be published well
 * within one request, even if every item is a snapshot with a last event.
 */
const ITEMS_SCANNED_PER_PAGE = 1000;

export const createUsersWithEvents = ({ table }: StorageContext): UsersWithEvents => ({
  // The cursor, which is returned as `next` and passed back as `after`, is the key of the last item scanned: its
  // partition key and sort key, joined by a newline. A page can have no users and still have a next page.
  async page(after) {
    const [pk, sk] = after?.split('\n') ?? [];
    const { items, next } = await table.scanKeys({
      filter: exists('accessFeed'),
      limit: ITEMS_SCANNED_PER_PAGE,
      after: pk && sk ? { pk, sk } : undefined,
    });
    return { userKeys: items.map((key) => userKeyIn(String(key.pk))), next: next ? `${next.pk}\n${next.sk}` : null };
  },
});
