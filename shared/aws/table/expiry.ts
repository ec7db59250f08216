// Makes an item count as deleted as soon as the time in its `ttl` attribute has passed. DynamoDB can take days to
// really delete it, and until then reads still return it and writes can update it. `ttl` is in epoch seconds, while
// `now` is in epoch milliseconds.
// https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/TTL.html

import { type Condition, compare, isAbsentOr } from './conditions.ts';
import { TTL_ATTRIBUTE } from './layout.ts';
import type { Item, Table } from './table.ts';

/** A write's condition that the item exists and has expired. */
export const hasExpired = (now: number): Condition => compare(TTL_ATTRIBUTE, '<=', now / 1000);
/** A write's condition that the item has not expired. It also holds if there is no item, or the item has no `ttl`. */
export const hasNotExpired = (now: number): Condition => isAbsentOr(TTL_ATTRIBUTE, '>', now / 1000);

/** Whether an item that has been read has expired. */
export function isExpired(item: Item, now: number): boolean {
  const ttl = item[TTL_ATTRIBUTE];
  return typeof ttl === 'number' && ttl <= now / 1000;
}

/**
 * Wraps a table so that `get`, `getMany` and `query` leave out expired items. A query of an index still returns their
 * keys, because an index does not hold `ttl`.
 */
export function hidingExpiredItems(table: Table, now: () => number): Table {
  const isLive = (item: Item): boolean => !isExpired(item, now());
  const withLiveItems = <Read extends { items: Item[] }>(read: Read): Read => ({
    ...read,
    items: read.items.filter(isLive),
  });
  return {
    ...table,
    get: (key) => table.get(key).then((item) => (item && isLive(item) ? item : undefined)),
    getMany: (keys) => table.getMany(keys).then(withLiveItems),
    query: (query) => table.query(query).then(withLiveItems),
  };
}
