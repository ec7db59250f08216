// What all the storage code under this folder shares: the context that each part is made from, and a query that pages.

import { randomUUID } from 'node:crypto';
import type { Runtime } from '../../ports/runtime.ts';
import { any, type Condition, compare } from './conditions.ts';
import { hidingExpiredItems } from './expiry.ts';
import type { Item, Page, Query, Table } from './table.ts';

/** What each storage port is made from, as in `createHistory(storage)`. */
export interface StorageContext extends Pick<Runtime, 'settings' | 'log' | 'now'> {
  /** The table, wrapped so that its reads leave out items that have expired but that DynamoDB has not deleted yet. */
  readonly table: Table;
}

export function openStorage(table: Table, { settings, log, now }: Runtime): StorageContext {
  return { table: hidingExpiredItems(table, now), settings, log, now };
}

/** Follows a query's pages until it has `limit` items, or to the end. */
export async function queryAll(table: Table, { limit, ...query }: Query): Promise<Item[]> {
  const items: Item[] = [];
  let page: Page | undefined;
  do {
    page = await table.query({ ...query, limit: limit && limit - items.length, after: page?.next });
    items.push(...page.items);
  } while (page.next && items.length < (limit ?? Number.POSITIVE_INFINITY));
  return items;
}

/**
 * A conditional put that also succeeds over itself, which the random `writeId` that it stores shows. When DynamoDB's
 * response is lost, the SDK repeats the write, and otherwise that would be taken for a conflict with another writer.
 */
export function idempotentPut(table: Table, item: Item, condition: Condition): Promise<boolean> {
  const writeId = randomUUID();
  return table.put({ ...item, writeId }, any(condition, compare('writeId', '=', writeId)));
}
