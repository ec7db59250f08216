// Finds the purchase records that still need work, across all users, by reading the table's two indexes.
//
// The `due` index holds records by the time at which the sweep should pick them up, and parked records by their
// deadline. The `lookup` index holds records by status. Each key of either index is spread over eight shards, so every
// read here goes to all eight and merges the results. The sort key of both is a position: a string that joins a time
// and a purchase's id, and sorts by time. `index-keys.ts` makes all these keys.

import * as z from 'zod/mini';
import type { Status } from '../../../contract/purchase.ts';
import type { Backlog } from '../../../ports/purchases.ts';
import { position, timeAt } from '../../../rules/purchases/list-position.ts';
import { RECORD_KINDS } from '../../../rules/purchases/purchase-record.ts';
import { lookUp } from '../lookup-index.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Query, Table } from '../table.ts';
import { dueKey, groupKeysOf, parkedKey, recordKeyAt, SHARDS } from './index-keys.ts';

/** The most records that one call of `due` reads from each shard. */
const MOST_DUE_PER_SHARD = 5000;

const dueSchema = z.object({ dueSort: z.string() });

/** The `lookup` index's keys for all records with this status, both validations and revalidations, in every shard. */
const keysOf = (status: Status): string[] => groupKeysOf(RECORD_KINDS.map((kind) => ({ kind, status })));

/**
 * Reads one key of the `due` index from all its shards, and returns the positions sorted earliest first, even if the
 * query is `descending`. The query's `limit` applies to each shard, so the caller must cut the merged list itself.
 */
export async function positionsIn(
  table: Table,
  keyOfShard: (shard: number) => string,
  query: Pick<Query, 'range' | 'descending' | 'limit'>,
): Promise<string[]> {
  const shards = SHARDS.map((shard) => queryAll(table, { index: 'due', partition: keyOfShard(shard), ...query }));
  return (await Promise.all(shards)).flatMap((items) => items.map((item) => dueSchema.parse(item).dueSort)).sort();
}

export const createBacklog = ({ table }: StorageContext): Backlog => ({
  async due(time) {
    const range = time === undefined ? undefined : { below: position(time) };
    return (await positionsIn(table, dueKey, { range, limit: MOST_DUE_PER_SHARD })).map(recordKeyAt);
  },

  async dueLast(limit) {
    return (await positionsIn(table, dueKey, { descending: true, limit })).slice(-limit).map(recordKeyAt);
  },

  async parked(store, { after, before = Number.POSITIVE_INFINITY, limit }) {
    const range = after === undefined ? undefined : { above: after };
    const positions = await positionsIn(table, (shard) => parkedKey(store, shard), { range, limit });
    return positions
      .slice(0, limit)
      .filter((each) => timeAt(each) <= before)
      .map((each) => ({ ...recordKeyAt(each), position: each }));
  },

  async parkedLast(store, limit) {
    const positions = await positionsIn(table, (shard) => parkedKey(store, shard), { descending: true, limit });
    return positions.slice(-limit).reverse().map(recordKeyAt);
  },

  async oldestPendingOpenedAt() {
    const firsts = await Promise.all(keysOf('pending').map((key) => lookUp(table, key, { limit: 1 })));
    const times = firsts.flat().map(({ lookupSort }) => timeAt(lookupSort));
    return times.length > 0 ? Math.min(...times) : undefined;
  },

  // Counts in rounds, each of which reads one shard's share of `limit` from every key that may have more. Records
  // spread evenly over the shards, so one round is nearly always enough.
  async count(status, limit) {
    const share = Math.ceil(limit / SHARDS.length);
    let total = 0;
    let unread = keysOf(status).map((key): { key: string; before?: string } => ({ key }));
    while (unread.length > 0 && total < limit) {
      const pages = await Promise.all(
        unread.map(async ({ key, before }) => ({
          key,
          hits: await lookUp(table, key, { before, descending: true, limit: share }),
        })),
      );
      total += pages.reduce((sum, { hits }) => sum + hits.length, 0);
      unread = pages
        .filter(({ hits }) => hits.length === share)
        .map(({ key, hits }) => ({ key, before: hits.at(-1)?.lookupSort }));
    }
    return Math.min(total, limit);
  },
});
