import type { UsersWithEvents } from '../../../ports/access.ts';
import { exists } from '../conditions.ts';
import { userKeyIn } from '../layout.ts';
import type { StorageContext } from '../storage.ts';

/** Even if every item is a user's, a page's events are published well within one request. */
const ITEMS_READ = 1000;

export const createUsersWithEvents = ({ table }: StorageContext): UsersWithEvents => ({
  async page(after) {
    const [pk, sk] = after?.split('\n') ?? [];
    const { items, next } = await table.scanKeys({
      filter: exists('accessFeed'),
      limit: ITEMS_READ,
      after: pk && sk ? { pk, sk } : undefined,
    });
    return { userKeys: items.map((key) => userKeyIn(String(key.pk))), next: next ? `${next.pk}\n${next.sk}` : null };
  },
});
