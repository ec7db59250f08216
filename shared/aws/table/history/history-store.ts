// Stores each entry of a user's history as one DynamoDB item in the user's partition, with the sort key `history#<id>`.
// An entry's id begins with its time, so the items sort from oldest to newest.

import * as z from 'zod/mini';
import { historyEntrySchema } from '../../../contract/history.ts';
import { DAY } from '../../../lib/time.ts';
import type { History } from '../../../ports/history.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userPartition } from '../layout.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Key } from '../table.ts';

/** How long an entry is kept. This is long enough to show last year's payment for a yearly subscription. */
const KEPT_MS = 400 * DAY;
const PREFIX = 'history#';
/** An upper bound that sorts after every entry's id, because ids begin with a digit. */
const AFTER_ALL = '~';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), entry: historyEntrySchema });

const keyOf = (userKey: string, id: string): Key => ({ pk: userPartition(userKey), sk: PREFIX + id });

export const createHistory = ({ table }: StorageContext): History => ({
  // The entry is written with an update, because some functions that write history have no permission for `PutItem`.
  async put(userKey, entry) {
    await table.update(keyOf(userKey, entry.id), {
      set: { entry, formatVersion: FORMAT, [TTL_ATTRIBUTE]: toTtl(Date.parse(entry.at) + KEPT_MS) },
    });
  },

  async newest(userKey, limit, before = AFTER_ALL) {
    const items = await queryAll(table, {
      partition: userPartition(userKey),
      range: { between: [PREFIX, PREFIX + before] },
      descending: true,
      // The range includes the entry `before` itself, which is dropped below, so one more item is read.
      limit: limit && limit + 1,
    });
    const entries = items.map((item) => itemSchema.parse(item).entry);
    return entries.filter(({ id }) => id !== before).slice(0, limit);
  },

  delete: (userKey, id) => table.delete(keyOf(userKey, id)),
});
