import * as z from 'zod/mini';
import { historyEntrySchema } from '../../contract/history.ts';
import { DAY } from '../../lib/time.ts';
import type { History } from '../../ports/history.ts';
import { deleteItem, type Key, queryItems, updateItem } from './item-calls.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userPartition } from './layout.ts';

/** Long enough to show last year's payment for a yearly subscription. */
const KEPT_MS = 400 * DAY;
const PREFIX = 'history#';
/** Sorts after every id, since those begin with a digit. */
const AFTER_ALL = '~';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), entry: historyEntrySchema });

const keyOf = (userKey: string, id: string): Key => ({ pk: userPartition(userKey), sk: PREFIX + id });

export const history: History = {
  // An update, because some of the functions that write history may put no item.
  async put(userKey, entry) {
    await updateItem(keyOf(userKey, entry.id), 'SET entry = :entry, formatVersion = :format, #ttl = :ttl', {
      names: { '#ttl': TTL_ATTRIBUTE },
      values: { ':entry': entry, ':format': FORMAT, ':ttl': toTtl(Date.parse(entry.at) + KEPT_MS) },
    });
  },

  async newest(userKey, limit, before = AFTER_ALL) {
    const items = await queryItems({
      keyCondition: 'pk = :user AND sk BETWEEN :first AND :last',
      values: { ':user': userPartition(userKey), ':first': PREFIX, ':last': PREFIX + before },
      descending: true,
      // BETWEEN includes `before` itself.
      limit: limit && limit + 1,
    });
    const entries = items.map((item) => itemSchema.parse(item).entry);
    return entries.filter(({ id }) => id !== before).slice(0, limit);
  },

  delete: (userKey, id) => deleteItem(keyOf(userKey, id)),
};
