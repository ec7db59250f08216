import type { ProviderName } from '../../../contract/stores.ts';
import type { DueUsers } from '../../../ports/access.ts';
import type { SyncState } from '../../../rules/access/snapshot.ts';
import { idAt, position, timeAt } from '../../../rules/purchases/list-position.ts';
import { positionsIn } from '../purchases/backlog.ts';
import { shardOf } from '../purchases/index-keys.ts';
import type { StorageContext } from '../storage.ts';
import type { Item } from '../table.ts';

const dueKeyOf = (waitingFor: ProviderName | null, shard: number): string => `access#${waitingFor ?? 'clock'}#${shard}`;

export const dueKeysAt = (userKey: string, time: number, waitingFor: ProviderName | null): Item => ({
  dueShard: dueKeyOf(waitingFor, shardOf(userKey)),
  dueSort: position(time, userKey),
});

/** A snapshot's entry in the due index, if it has one. An event that is not yet published is due at once. */
export function dueKeysOf(userKey: string, { lastEvent, syncSchedule }: SyncState): Item {
  const { nextSyncAt, waitingFor } = syncSchedule;
  if (!lastEvent.isPublished) return dueKeysAt(userKey, lastEvent.occurredAt, null);
  return nextSyncAt === null ? {} : dueKeysAt(userKey, nextSyncAt, waitingFor);
}

export const createDueUsers = ({ table }: StorageContext): DueUsers => ({
  async due(waitingFor, time, limit) {
    const range = { below: position(time + 1) };
    const places = await positionsIn(table, (shard) => dueKeyOf(waitingFor, shard), { range, limit });
    return places.slice(0, limit).map((place) => ({ userKey: idAt(place), dueAt: timeAt(place) }));
  },
});
