import type { HistoryEntry, HistoryQuery } from '../../contract/history.ts';
import { USUAL_PAGE } from '../../contract/paging.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import type { Ports } from '../../ports/ports.ts';
import { buyerKeysOf } from '../access/botsi/link-profile.ts';

/** One page, newest first. */
export async function readHistory(
  { history, snapshots }: Pick<Ports, 'history' | 'snapshots'>,
  customerUserId: string,
  { limit = USUAL_PAGE, cursor }: HistoryQuery,
): Promise<{ entries: HistoryEntry[]; next: string | null }> {
  const userKey = userKeyOf(customerUserId);
  const keys = buyerKeysOf(userKey, await snapshots.get(userKey));
  const found = (await Promise.all(keys.map((key) => history.newest(key, limit + 1, cursor)))).flat();
  const entries = found.sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, limit);
  return { entries, next: found.length > limit ? (entries.at(-1)?.id ?? null) : null };
}
