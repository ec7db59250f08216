// Defines `Table`, the seven calls that the storage code makes to the gateway's DynamoDB table. `dynamodb-table.ts`
// sends them to DynamoDB, and the tests also run them on a map in memory. Keep every decision about what is stored in
// the code that calls this interface, so that it is the same with both.

import type { Condition } from './conditions.ts';
import type { indexes } from './layout.ts';

/** An item's attributes, as plain values. Attributes whose value is undefined are not stored. */
export type Item = Record<string, unknown>;
/** An item's partition key and sort key. */
export type Key = { pk: string; sk: string };

/** Sets an attribute to the value that the attribute `from` had before the update, or to `otherwise` if it had none. */
export interface Copy {
  readonly from: string;
  readonly otherwise: unknown;
}

/**
 * Changes some attributes of an item, and creates the item if there is none. An attribute may be named in only one of
 * `set`, `copy` and `remove`.
 */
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
  /** The index to read in place of the table. It gives only the keys of each item, and may miss a very recent write. */
  readonly index?: keyof typeof indexes;
  readonly partition: string;
  readonly range?: SortRange | undefined;
  readonly descending?: boolean | undefined;
  /** How many items to read, before the filter is applied. */
  readonly limit?: number | undefined;
  /** Only items that pass the filter are returned. The others are still read and paid for. */
  readonly filter?: Condition;
  /** Where to continue: the `next` of the previous page. */
  readonly after?: Item | undefined;
}

/**
 * Reads `limit` items of the whole table, in no particular order, and returns the keys of those that pass the filter.
 */
export interface Scan {
  readonly filter: Condition;
  readonly limit: number;
  readonly after?: Item | undefined;
}

/** One page of a query or a scan. A page ends at the limit, or once 1 MB has been read. */
export interface Page {
  readonly items: Item[];
  /** How many items were read, including those that failed the filter. */
  readonly readCount: number;
  /** Where the next page begins. It is undefined on the last page, which may be an empty one. */
  readonly next: Item | undefined;
}

/**
 * Each method is one call to DynamoDB. Reads see every write that has finished, except for scans and reads of an index.
 * A write whose condition fails does not throw, but anything else that goes wrong does.
 */
export interface Table {
  get(key: Key): Promise<Item | undefined>;
  /** Reads from 1 to 100 items. Under load DynamoDB may skip some, and `unread` then has their keys. */
  getMany(keys: readonly Key[]): Promise<{ items: Item[]; unread: Item[] }>;
  /** Replaces the whole item. It returns false if the condition failed. */
  put(item: Item, condition?: Condition): Promise<boolean>;
  update(key: Key, update: Update): Promise<UpdateResult>;
  /** Deletes the item. It does nothing if the condition fails. */
  delete(key: Key, condition?: Condition): Promise<void>;
  query(query: Query): Promise<Page>;
  scanKeys(scan: Scan): Promise<Page>;
}
