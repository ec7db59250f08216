import type { AnnouncedUsers } from '../../ports/snapshot-store.ts';
import { scanKeys } from './item-calls.ts';
import { userKeyIn } from './layout.ts';

/** Even if every item is a user's, a page's events are published well within one request. */
const ITEMS_READ = 1000;

export const announcedUsers: AnnouncedUsers = {
  async page(after) {
    const [pk, sk] = after?.split('\n') ?? [];
    const { keys, next } = await scanKeys(
      'attribute_exists(accessFeed)',
      ITEMS_READ,
      pk && sk ? { pk, sk } : undefined,
    );
    return { userKeys: keys.map((key) => userKeyIn(key.pk)), next: next ? `${next.pk}\n${next.sk}` : null };
  },
};
