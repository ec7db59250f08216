import pLimit from 'p-limit';
import type { HistoryEntry } from '../../contract/history.ts';
import type { Uses } from '../../ports/ports.ts';

const ENTRIES_AT_ONCE = 50;

/** Unlike a failure to add an entry, a failure here is thrown, so that the erasure is repeated. */
export async function eraseHistory(
  { history }: Uses<'history'>,
  userKey: string,
  isErased: (entry: HistoryEntry) => boolean = () => true,
): Promise<void> {
  const entries = (await history.newest(userKey)).filter(isErased);
  await pLimit(ENTRIES_AT_ONCE).map(entries, ({ id }) => history.delete(userKey, id));
}
