import type { HistoryEntry } from '../contract/history.ts';

/** An entry's id is its place in the history: ids sort by time, as text. */
export interface History {
  /** Writing the same entry again changes nothing. */
  put(userKey: string, entry: HistoryEntry): Promise<void>;
  /** Newest first. Without a limit, all of them. */
  newest(userKey: string, limit?: number, before?: string): Promise<HistoryEntry[]>;
  delete(userKey: string, id: string): Promise<void>;
}
