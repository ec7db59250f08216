import type { Store } from '../../../contract/stores.ts';
import type { RecordGroup } from '../../../ports/purchases.ts';
import { idAt, listPosition, position } from '../../../rules/purchases/list-position.ts';
import type { PurchaseRecord, RecordKey } from '../../../rules/purchases/purchase-record.ts';
import { sweepAt } from '../../../rules/purchases/retry-schedule.ts';

/**
 * One index key takes 1,000 writes a second, so each is spread over eight. Stored items depend on this number.
 * https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/bp-partition-key-design.html
 */
export const SHARDS = [0, 1, 2, 3, 4, 5, 6, 7];

const REVALIDATION_SUFFIX = '#revalidation';

export const shardOf = (id: string): number => Number.parseInt(id.slice(-1), 16) % SHARDS.length;

/** Validated records of both kinds share a key, since nobody lists them apart. */
const groupKey = ({ kind, status }: RecordGroup, shard: number): string =>
  `${kind === 'revalidation' && status !== 'validated' ? 'revalidation-' : ''}${status}#${shard}`;

export const groupKeysOf = (groups: readonly RecordGroup[]): string[] => [
  ...new Set(groups.flatMap((group) => SHARDS.map((shard) => groupKey(group, shard)))),
];

export const dueKey = (shard: number): string => `due#${shard}`;

/** Parked records use the due index too, under keys that the sweep does not read, in the order of their deadlines. */
export const parkedKey = (store: Store, shard: number): string => `parked#${store}#${shard}`;

const duePosition = (time: number, { id, kind }: RecordKey): string =>
  position(time, kind === 'revalidation' ? id + REVALIDATION_SUFFIX : id);

export const recordKeyAt = (dueSort: string): RecordKey => ({
  id: idAt(dueSort).replace(REVALIDATION_SUFFIX, ''),
  kind: dueSort.endsWith(REVALIDATION_SUFFIX) ? 'revalidation' : 'validation',
});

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
