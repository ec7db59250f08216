import type { AnyHistoryEntry } from '../contract/history.ts';

/** Which of a user's entries to read. To get the next page, pass the id of the last entry as `before`. */
export interface HistoryRange {
  readonly includesRenewal: boolean;
  /** Without a limit, all entries are read. */
  readonly limit?: number;
  readonly before?: string | undefined;
}

/**
 * The port that stores each user's history. Entries are ordered by their ids, which sort by time when compared as text.
 */
export interface History {
  /** Stores an entry under its id, so storing the same entry again changes nothing. */
  put(userKey: string, entry: AnyHistoryEntry): Promise<void>;
  /** The user's latest entries, newest first. */
  newest(userKey: string, range: HistoryRange): Promise<AnyHistoryEntry[]>;
  delete(userKey: string, entry: AnyHistoryEntry): Promise<void>;
}
