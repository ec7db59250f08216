// Reads a user's history one page at a time, for `functions/get-history.ts`. Entries about a purchase that named only a
// Botsi profile are stored under that profile's key, so a page merges the entries of the user and of their profile.

import { type AnyHistoryEntry, type AnyHistoryQuery, newestFirst } from '../../contract/history.ts';
import { USUAL_PAGE } from '../../contract/paging.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import type { Ports } from '../../ports/ports.ts';
import { buyerKeysOf } from '../access/botsi/link-profile.ts';

/** Returns one page, newest first. Pass `next` as the `cursor` to get the following page. It is null after the last. */
export async function readHistory(
  { history, snapshots }: Pick<Ports, 'history' | 'snapshots'>,
  customerUserId: string,
  { include, limit = USUAL_PAGE, cursor }: AnyHistoryQuery,
): Promise<{ entries: AnyHistoryEntry[]; next: string | null }> {
  const userKey = userKeyOf(customerUserId);
  const keys = buyerKeysOf(userKey, await snapshots.get(userKey));
  // One entry more than the limit is read, to learn whether there is another page.
  const range = { includesRenewal: include === 'renewal', limit: limit + 1, before: cursor };
  const found = (await Promise.all(keys.map((key) => history.newest(key, range)))).flat();
  const entries = found.sort(newestFirst).slice(0, limit);
  return { entries, next: found.length > limit ? (entries.at(-1)?.id ?? null) : null };
}
