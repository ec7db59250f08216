import * as z from 'zod/mini';
import type { Status } from '../../../contract/purchase.ts';
import type { Backlog } from '../../../ports/purchases.ts';
import { position, timeAt } from '../../../rules/purchases/list-position.ts';
import { RECORD_KINDS } from '../../../rules/purchases/purchase-record.ts';
import { lookUp } from '../lookup-index.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Query, Table } from '../table.ts';
import { dueKey, groupKeysOf, parkedKey, recordKeyAt, SHARDS } from './index-keys.ts';

const MOST_DUE_PER_SHARD = 5000;

const dueSchema = z.object({ dueSort: z.string() });

const keysOf = (status: Status): string[] => groupKeysOf(RECORD_KINDS.map((kind) => ({ kind, status })));

/** Up to `limit` positions from each shard of one key of the due index, earliest first. */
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
    const places = await positionsIn(table, (shard) => parkedKey(store, shard), { range, limit });
    return places
      .slice(0, limit)
      .filter((place) => timeAt(place) <= before)
      .map((place) => ({ ...recordKeyAt(place), place }));
  },

  async parkedLast(store, limit) {
    const places = await positionsIn(table, (shard) => parkedKey(store, shard), { descending: true, limit });
    return places.slice(-limit).reverse().map(recordKeyAt);
  },

  async oldestPendingOpenedAt() {
    const firsts = await Promise.all(keysOf('pending').map((key) => lookUp(table, key, { limit: 1 })));
    const times = firsts.flat().map(({ lookupSort }) => timeAt(lookupSort));
    return times.length > 0 ? Math.min(...times) : undefined;
  },

  // Records spread evenly over the shards, so reading each one's share of `limit` nearly always settles it in one round.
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
