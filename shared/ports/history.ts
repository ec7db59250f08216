import type { HistoryEntry } from '../contract/history.ts';

/**
 * The port that stores each user's history. Entries are ordered by their ids, which sort by time when compared as text.
 */
export interface History {
  /** Stores an entry under its id, so storing the same entry again changes nothing. */
  put(userKey: string, entry: HistoryEntry): Promise<void>;
  /**
   * The user's latest `limit` entries, newest first, or all of them if there is no limit. To get the next page, pass
   * the id of the last entry as `before`.
   */
  newest(userKey: string, limit?: number, before?: string): Promise<HistoryEntry[]>;
  delete(userKey: string, id: string): Promise<void>;
}
