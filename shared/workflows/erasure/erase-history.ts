// Deletes entries from a user's history, as one step of erasing the user or deleting their Adapty profile.

import pLimit from 'p-limit';
import type { AnyHistoryEntry } from '../../contract/history.ts';
import type { Uses } from '../../ports/ports.ts';

const ENTRIES_AT_ONCE = 50;

/**
 * Deletes the entries that `shouldErase` picks, which by default is all of them. A failure is thrown, so that the
 * erasure is repeated and leaves nothing behind.
 */
export async function eraseHistory(
  { history }: Uses<'history'>,
  userKey: string,
  shouldErase: (entry: AnyHistoryEntry) => boolean = () => true,
): Promise<void> {
  const entries = (await history.newest(userKey, { includesRenewal: true })).filter(shouldErase);
  await pLimit(ENTRIES_AT_ONCE).map(entries, (entry) => history.delete(userKey, entry));
}
