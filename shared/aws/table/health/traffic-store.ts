// Stores when each kind of traffic was last seen, for `GET /v1/status`. It is one DynamoDB item that never expires,
// with an attribute for each kind, as in `validated_stripe: 1767225600000`. The times are not kept in the providers'
// health items, because an earlier release rewrites those whole during a deploy, and would drop them.

import * as z from 'zod/mini';
import type { TrafficStore, TrafficTimes } from '../../../ports/traffic.ts';
import { all, isAbsentOr } from '../conditions.ts';
import { FORMAT, TRAFFIC_PARTITION } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import type { Item } from '../table.ts';

const KEY = { pk: TRAFFIC_PARTITION, sk: 'health' };

const itemSchema = z.catchall(
  z.object({ pk: z.string(), sk: z.string(), formatVersion: z.literal(FORMAT) }),
  // A later release may add attributes of other types, which must not make the status fail.
  z.catch(z.optional(z.number()), undefined),
);

function timesIn(item: Item | undefined): TrafficTimes {
  if (!item) return {};
  const { pk, sk, formatVersion, ...times } = itemSchema.parse(item);
  return times;
}

export const createTrafficStore = ({ table }: StorageContext): TrafficStore => ({
  read: async () => timesIn(await table.get(KEY)),

  async save(times) {
    const condition = all(...Object.entries(times).map(([kind, at]) => isAbsentOr(kind, '<=', at)));
    const result = await table.update(KEY, { set: { formatVersion: FORMAT, ...times }, condition });
    return timesIn(result.outcome === 'updated' ? result.item : result.found);
  },
});
