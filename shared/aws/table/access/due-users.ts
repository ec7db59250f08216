import type { ProviderName } from '../../../contract/stores.ts';
import type { DueUsers } from '../../../ports/access.ts';
import type { Announcement } from '../../../rules/access/snapshot.ts';
import { idAt, position, timeAt } from '../../../rules/purchases/list-position.ts';
import { positionsIn } from '../purchases/backlog.ts';
import { shardOf } from '../purchases/index-keys.ts';
import type { StorageContext } from '../storage.ts';
import type { Item } from '../table.ts';

const lineKey = (waitingFor: ProviderName | null, shard: number): string => `access#${waitingFor ?? 'clock'}#${shard}`;

export const dueKeysAt = (userKey: string, time: number, waitingFor: ProviderName | null): Item => ({
  dueShard: lineKey(waitingFor, shardOf(userKey)),
  dueSort: position(time, userKey),
});

/** A snapshot's entry in the due index, if it has one. An event that is not yet published is due at once. */
export function dueKeysOf(userKey: string, { isPublished, occurredAt, lookAt, waitingFor }: Announcement): Item {
  if (!isPublished) return dueKeysAt(userKey, occurredAt, null);
  return lookAt === null ? {} : dueKeysAt(userKey, lookAt, waitingFor);
}

export const createDueUsers = ({ table }: StorageContext): DueUsers => ({
  async due(waitingFor, time, limit) {
    const range = { below: position(time + 1) };
    const places = await positionsIn(table, (shard) => lineKey(waitingFor, shard), { range, limit });
    return places.slice(0, limit).map((place) => ({ userKey: idAt(place), dueAt: timeAt(place) }));
  },
});
