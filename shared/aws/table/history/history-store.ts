// Stores each entry of a user's history as one DynamoDB item in the user's partition. Its sort key is a prefix and the
// entry's id. An id begins with the entry's time, so the items under one prefix sort from oldest to newest.

import * as z from 'zod/mini';
import { type AnyHistoryEntry, anyHistoryEntrySchema, newestFirst } from '../../../contract/history.ts';
import { DAY } from '../../../lib/time.ts';
import type { History } from '../../../ports/history.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userPartition } from '../layout.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Key } from '../table.ts';

/** How long an entry is kept. This is long enough to show last year's payment for a yearly subscription. */
const KEPT_MS = 400 * DAY;

/**
 * Changes of renewal have a prefix of their own. Release 0.3.0 parses every item under `history#` strictly, so one of a
 * type that it does not know would break the user's history during a deploy, or after going back.
 */
const PREFIXES = { renewal: 'renewal#', other: 'history#' };
/** An upper bound that sorts after every entry's id, because ids begin with a digit. */
const AFTER_ALL = '~';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), entry: anyHistoryEntrySchema });

const keyOf = (userKey: string, { type, id }: AnyHistoryEntry): Key => ({
  pk: userPartition(userKey),
  sk: (type === 'renewal_changed' ? PREFIXES.renewal : PREFIXES.other) + id,
});

export const createHistory = ({ table }: StorageContext): History => ({
  // The entry is written with an update, because some functions that write history have no permission for `PutItem`.
  async put(userKey, entry) {
    await table.update(keyOf(userKey, entry), {
      set: { entry, formatVersion: FORMAT, [TTL_ATTRIBUTE]: toTtl(Date.parse(entry.at) + KEPT_MS) },
    });
  },

  async newest(userKey, { includesRenewal, limit, before = AFTER_ALL }) {
    const reads = (includesRenewal ? Object.values(PREFIXES) : [PREFIXES.other]).map((prefix) =>
      queryAll(table, {
        partition: userPartition(userKey),
        range: { between: [prefix, prefix + before] },
        descending: true,
        // The range includes the entry `before` itself, which is dropped below, so one more item is read.
        limit: limit && limit + 1,
      }),
    );
    const entries = (await Promise.all(reads)).flat().map((item) => itemSchema.parse(item).entry);
    return entries
      .filter(({ id }) => id !== before)
      .sort(newestFirst)
      .slice(0, limit);
  },

  delete: (userKey, entry) => table.delete(keyOf(userKey, entry)),
});
