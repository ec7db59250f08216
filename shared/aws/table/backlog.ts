import * as z from 'zod/mini';
import type { Status } from '../../contract/purchase.ts';
import type { Backlog } from '../../ports/purchase-storage.ts';
import { position, timeAt } from '../../rules/purchases/list-position.ts';
import { RECORD_KINDS } from '../../rules/purchases/purchase-record.ts';
import { dueKey, groupKeysOf, parkedKey, recordKeyAt, SHARDS } from './index-keys.ts';
import { queryItems } from './item-calls.ts';
import { indexes } from './layout.ts';
import { lookUp } from './lookup-index.ts';

const MOST_DUE_PER_SHARD = 5000;

const dueSchema = z.object({ dueSort: z.string() });

const keysOf = (status: Status): string[] => groupKeysOf(RECORD_KINDS.map((kind) => ({ kind, status })));

interface DueRange {
  /** Only positions below, or above, `bound`. */
  readonly where?: { readonly operator: '<' | '>'; readonly bound: string } | undefined;
  readonly descending?: boolean;
  readonly limit: number;
}

/** Up to `limit` positions from each shard of one key of the due index, earliest first. */
export async function positionsIn(
  keyOfShard: (shard: number) => string,
  { where, ...rest }: DueRange,
): Promise<string[]> {
  const shards = SHARDS.map((shard) =>
    queryItems({
      index: indexes.due.name,
      keyCondition: `dueShard = :shard${where ? ` AND dueSort ${where.operator} :bound` : ''}`,
      values: { ':shard': keyOfShard(shard), ':bound': where?.bound },
      ...rest,
    }),
  );
  return (await Promise.all(shards)).flatMap((items) => items.map((item) => dueSchema.parse(item).dueSort)).sort();
}

export const backlog: Backlog = {
  async due(time) {
    const where = time === undefined ? undefined : ({ operator: '<', bound: position(time) } as const);
    return (await positionsIn(dueKey, { where, limit: MOST_DUE_PER_SHARD })).map(recordKeyAt);
  },

  async dueLast(limit) {
    return (await positionsIn(dueKey, { descending: true, limit })).slice(-limit).map(recordKeyAt);
  },

  async parked(store, { after, before = Number.POSITIVE_INFINITY, limit }) {
    const where = after === undefined ? undefined : ({ operator: '>', bound: after } as const);
    const places = await positionsIn((shard) => parkedKey(store, shard), { where, limit });
    return places
      .slice(0, limit)
      .filter((place) => timeAt(place) <= before)
      .map((place) => ({ ...recordKeyAt(place), place }));
  },

  async parkedLast(store, limit) {
    const places = await positionsIn((shard) => parkedKey(store, shard), { descending: true, limit });
    return places.slice(-limit).reverse().map(recordKeyAt);
  },

  async oldestPendingOpenedAt() {
    const firsts = await Promise.all(keysOf('pending').map((key) => lookUp(key, { limit: 1 })));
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
          hits: await lookUp(key, { before, descending: true, limit: share }),
        })),
      );
      total += pages.reduce((sum, { hits }) => sum + hits.length, 0);
      unread = pages
        .filter(({ hits }) => hits.length === share)
        .map(({ key, hits }) => ({ key, before: hits.at(-1)?.lookupSort }));
    }
    return Math.min(total, limit);
  },
};
