// Keeps track of which users are due for a sync, so that the sweep can find them without reading every snapshot.
//
// A snapshot that waits for a sync has two attributes that put it in the table's `due` index. `dueShard` is the index's
// partition key, and says what the user waits for. `dueSort` is its sort key, and is a position: a string that joins a
// time and the user key, and sorts by time. For example, a user whose level expires at 1797584400000, in epoch
// milliseconds, might have the `dueShard` `access#clock#3` and the `dueSort` `01797584400000#<user key>`.

import type { ProviderName } from '../../../contract/stores.ts';
import type { DueUsers } from '../../../ports/access.ts';
import type { SyncState } from '../../../rules/access/snapshot.ts';
import { idAt, position, timeAt } from '../../../rules/purchases/list-position.ts';
import { positionsIn } from '../purchases/backlog.ts';
import { shardOf } from '../purchases/index-keys.ts';
import type { StorageContext } from '../storage.ts';
import type { Item } from '../table.ts';

/**
 * A partition key of the index. `waitingFor` is the provider that gave no answer during the user's last sync, or null
 * (stored as `clock`) if they wait only for a time. The groups are kept apart so that the sweep can hold back the users
 * of a failing provider. Each group is spread over eight shards, because one key can take only so many writes.
 */
const dueKeyOf = (waitingFor: ProviderName | null, shard: number): string => `access#${waitingFor ?? 'clock'}#${shard}`;

/** The attributes that make a user due for a sync at `time`. */
export const dueKeysAt = (userKey: string, time: number, waitingFor: ProviderName | null): Item => ({
  dueShard: dueKeyOf(waitingFor, shardOf(userKey)),
  dueSort: position(time, userKey),
});

/**
 * The attributes that schedule a user's next sync, or `{}` if none is needed. If their last event has not been
 * published yet, they are due at once, so that the sweep has it published even after a crash.
 */
export function dueKeysOf(userKey: string, { lastEvent, syncSchedule }: SyncState): Item {
  const { nextSyncAt, waitingFor } = syncSchedule;
  if (!lastEvent.isPublished) return dueKeysAt(userKey, lastEvent.occurredAt, null);
  return nextSyncAt === null ? {} : dueKeysAt(userKey, nextSyncAt, waitingFor);
}

/** Makes the port through which the sweep finds the users who are due by `time`, longest overdue first. */
export const createDueUsers = ({ table }: StorageContext): DueUsers => ({
  async due(waitingFor, time, limit) {
    // `below` excludes its bound, so adding 1 ms includes the users who are due exactly at `time`.
    const range = { below: position(time + 1) };
    // `positionsIn` reads up to `limit` positions from each shard, and sorts them all by time.
    const positions = await positionsIn(table, (shard) => dueKeyOf(waitingFor, shard), { range, limit });
    return positions.slice(0, limit).map((each) => ({ userKey: idAt(each), dueAt: timeAt(each) }));
  },
});
