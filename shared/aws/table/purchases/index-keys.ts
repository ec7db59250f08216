// Makes the attributes that put a purchase's record in the table's two indexes. The `lookup` index finds records by
// status, and the `due` index finds those that wait for a time. The sort key of both is a position: a string that joins
// a time and the purchase's id, and sorts by time.
//
// For example, a pending record in shard 3 has the `lookupKey` `pending#3` and the `dueShard` `due#3`. If it is parked
// for Paddle, its `dueShard` becomes `parked#paddle#3`.

import type { Store } from '../../../contract/stores.ts';
import type { RecordGroup } from '../../../ports/purchases.ts';
import { idAt, listPosition, position } from '../../../rules/purchases/list-position.ts';
import type { PurchaseRecord, RecordKey } from '../../../rules/purchases/purchase-record.ts';
import { sweepAt } from '../../../rules/purchases/retry-schedule.ts';

/**
 * DynamoDB allows about 1,000 writes a second to one partition key, so each key of an index is spread over eight
 * shards. The keys of stored items depend on that number, so it cannot simply be changed.
 * https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/bp-partition-key-design.html
 */
export const SHARDS = [0, 1, 2, 3, 4, 5, 6, 7];

/** A purchase's two records have the same id, so a revalidation's position in the `due` index ends with this suffix. */
const REVALIDATION_SUFFIX = '#revalidation';

/** The shard of a purchase id or a user key. Both end in a hash, so their last hex digit spreads them evenly. */
export const shardOf = (id: string): number => Number.parseInt(id.slice(-1), 16) % SHARDS.length;

/**
 * The `lookup` index's key for records of one kind and status, such as `pending#3` or `revalidation-pending#3`.
 * Validated records of both kinds share a key, because nothing needs to find them separately.
 */
const groupKey = ({ kind, status }: RecordGroup, shard: number): string =>
  `${kind === 'revalidation' && status !== 'validated' ? 'revalidation-' : ''}${status}#${shard}`;

/** All the `lookup` index's keys that must be read to find the records of these kinds and statuses. */
export const groupKeysOf = (groups: readonly RecordGroup[]): string[] => [
  ...new Set(groups.flatMap((group) => SHARDS.map((shard) => groupKey(group, shard)))),
];

/** The `due` index's key for records that the sweep picks up once their time has passed. */
export const dueKey = (shard: number): string => `due#${shard}`;

/**
 * The `due` index's key for a store's parked records, which are sorted by their deadline for giving up. They have a key
 * of their own because the store's probe timer looks after them, and the sweep must not take them for overdue.
 */
export const parkedKey = (store: Store, shard: number): string => `parked#${store}#${shard}`;

const duePosition = (time: number, { id, kind }: RecordKey): string =>
  position(time, kind === 'revalidation' ? id + REVALIDATION_SUFFIX : id);

/** The record that a position in the `due` index stands for. */
export const recordKeyAt = (dueSort: string): RecordKey => ({
  id: idAt(dueSort).replace(REVALIDATION_SUFFIX, ''),
  kind: dueSort.endsWith(REVALIDATION_SUFFIX) ? 'revalidation' : 'validation',
});

/**
 * The index attributes to store with a record. One for which `sweepAt` finds no work left stays out of the `due` index.
 */
export function indexKeysOf(record: PurchaseRecord): Record<string, string> {
  const shard = shardOf(record.id);
  const due = record.isParked ? (record.giveUpAt ?? 0) : sweepAt(record);
  const dueShard = record.isParked ? parkedKey(record.store, shard) : dueKey(shard);
  return {
    lookupKey: groupKey(record, shard),
    lookupSort: listPosition(record),
    ...(due !== undefined && { dueShard, dueSort: duePosition(due, record) }),
  };
}
