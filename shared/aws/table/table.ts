// The seven calls that the storage code makes to the table. `dynamodb-table.ts` sends them to DynamoDB, and the tests
// also run them on a map in memory. Every rule about what is stored belongs above this interface, where both share it.

import type { Condition } from './conditions.ts';
import type { indexes } from './layout.ts';

/** Attributes whose value is undefined are not stored. */
export type Item = Record<string, unknown>;
export type Key = { pk: string; sk: string };

/** Takes an attribute's value from the item as it was before the update, or `otherwise` if the item did not have it. */
export interface Copy {
  readonly from: string;
  readonly otherwise: unknown;
}

/** Changes some attributes of an item, and creates the item if there is none. An attribute may be named only once. */
export interface Update {
  /** An attribute whose value is undefined is left as it is. */
  readonly set?: Item;
  readonly copy?: Record<string, Copy>;
  readonly remove?: readonly string[];
  readonly condition?: Condition | undefined;
}

export type UpdateResult =
  | { readonly outcome: 'updated'; readonly item: Item }
  /** `found` is the item that failed the condition, or undefined if there is no item. */
  | { readonly outcome: 'condition_failed'; readonly found: Item | undefined };

/** A range of sort keys. `between` includes both of its ends, and `below` and `above` exclude theirs. */
export type SortRange =
  | { readonly below: string }
  | { readonly above: string }
  | { readonly between: readonly [string, string] }
  | { readonly prefix: string };

/** Reads the items of one partition, in the order of their sort keys. */
export interface Query {
  /** An index gives only the keys of each item, and may lag the table by a moment. */
  readonly index?: keyof typeof indexes;
  readonly partition: string;
  readonly range?: SortRange | undefined;
  readonly descending?: boolean | undefined;
  /** How many items to read, before the filter is applied. */
  readonly limit?: number | undefined;
  /** Items that fail it are still read and paid for, but not returned. */
  readonly filter?: Condition;
  /** The `next` of the page before. */
  readonly after?: Item | undefined;
}

/** Reads `limit` items of the whole table, in no particular order, and returns the keys of those that pass the filter. */
export interface Scan {
  readonly filter: Condition;
  readonly limit: number;
  readonly after?: Item | undefined;
}

/** A page ends at the limit, or once 1 MB has been read. */
export interface Page {
  readonly items: Item[];
  /** This includes the items that failed the filter. */
  readonly readCount: number;
  /** Where the next page begins. It is undefined on the last page, which may be an empty one. */
  readonly next: Item | undefined;
}

/**
 * Each method is one call to DynamoDB. Reads see every write that has finished, except scans and reads of an index.
 * A failed condition is an answer, and anything else that goes wrong is thrown.
 */
export interface Table {
  get(key: Key): Promise<Item | undefined>;
  /** Reads from 1 to 100 items. Under load DynamoDB may leave some of them `unread`. */
  getMany(keys: readonly Key[]): Promise<{ items: Item[]; unread: Item[] }>;
  /** Replaces the whole item. It returns false if the condition failed. */
  put(item: Item, condition?: Condition): Promise<boolean>;
  update(key: Key, update: Update): Promise<UpdateResult>;
  /** It does nothing if the condition fails. */
  delete(key: Key, condition?: Condition): Promise<void>;
  query(query: Query): Promise<Page>;
  scanKeys(scan: Scan): Promise<Page>;
}
