// An item whose `ttl` has passed counts as deleted. DynamoDB can take days to really delete it, and until then it is
// still returned by reads and can be updated. https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/TTL.html

import { type Condition, compare, isAbsentOr } from './conditions.ts';
import { TTL_ATTRIBUTE } from './layout.ts';
import type { Item, Table } from './table.ts';

export const hasExpired = (now: number): Condition => compare(TTL_ATTRIBUTE, '<=', now / 1000);
export const hasNotExpired = (now: number): Condition => isAbsentOr(TTL_ATTRIBUTE, '>', now / 1000);

export function isExpired(item: Item, now: number): boolean {
  const ttl = item[TTL_ATTRIBUTE];
  return typeof ttl === 'number' && ttl <= now / 1000;
}

/** The same table, but its reads leave out expired items. An index does not hold `ttl`, so it still lists their keys. */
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
