// One item per user. Each source has attributes of its own, so that no source's write can erase another's.

import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import type { Settings } from '../../../contract/settings.ts';
import { DAY, HOUR, MINUTE } from '../../../lib/time.ts';
import type { SnapshotUser } from '../../../ports/access.ts';
import {
  allSettledSchema,
  lastEventSchema,
  type Snapshot,
  syncScheduleSchema,
} from '../../../rules/access/snapshot.ts';
import { shortestSnapshotLifeMs } from '../../../rules/access/stale-limits.ts';
import { LONGEST_TEMPORARY_ACCESS_MS } from '../../../rules/access/temporary/grants.ts';
import { all, any, exists } from '../conditions.ts';
import { hasExpired, hasNotExpired, isExpired } from '../expiry.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userKeyIn, userPartition } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import { fromStored, toStored } from '../stored-names.ts';
import type { Item, Key, Update, UpdateResult } from '../table.ts';
import { dueKeysAt } from './due-users.ts';
import { sourceAttributes } from './source-attributes.ts';

/** An erased user's item stays this long, so that a profile read before the deletion cannot be stored after it. */
export const ERASURE_TRACE_MS = HOUR;
/** An item that holds only a note about a change is needed until the calls that began before the change have ended. */
const SHORT_LIFE_MS = HOUR;
const LEAST_LIFE_LEFT_MS = 5 * MINUTE;

const itemSchema = z.object({
  formatVersion: z.literal(FORMAT),
  lastSubmittedAt: z.optional(z.number()),
  allSettled: z.optional(allSettledSchema),
  /** The last event and the sync schedule share this one attribute, because they are always written together. */
  accessFeed: z.optional(z.object({ revision: z.number() })),
  dirtyFlag: z.optional(z.string()),
  customerUserId: z.optional(z.string()),
  erasedAt: z.optional(z.number()),
});

export const keyOf = (userKey: string): Key => ({ pk: userPartition(userKey), sk: 'access' });

export function toSnapshot(stored: Item, settings: Settings): Snapshot {
  const item = fromStored(stored);
  const { accessFeed, dirtyFlag, lastSubmittedAt, allSettled, customerUserId, erasedAt } = itemSchema.parse(item);
  const common: Snapshot = {
    lastEvent: accessFeed && lastEventSchema.parse(item.accessFeed),
    syncSchedule: accessFeed && syncScheduleSchema.parse(item.accessFeed),
    syncRevision: accessFeed?.revision,
    dirtyFlag,
    lastSubmittedAt,
    allSettled,
    customerUserId,
    erasedAt,
  };
  return Object.assign(common, ...Object.values(sourceAttributes).map(({ read }) => read(item, settings)));
}

export async function getSnapshot({ table, settings }: StorageContext, userKey: string): Promise<Snapshot> {
  const item = await table.get(keyOf(userKey));
  return item ? toSnapshot(item, settings) : {};
}

/** A user whose item could not be read is left out. */
export async function getSnapshots(
  { table, settings }: StorageContext,
  userKeys: readonly string[],
): Promise<Map<string, Snapshot>> {
  const found = new Map<string, Snapshot>(userKeys.map((userKey) => [userKey, {}]));
  if (userKeys.length === 0) return found;
  const { items, unread } = await table.getMany(userKeys.map(keyOf));
  for (const item of items) found.set(userKeyIn(String(item.pk)), toSnapshot(item, settings));
  for (const { pk } of unread) found.delete(userKeyIn(String(pk)));
  return found;
}

/** How long a snapshot lives after a write: long enough to outlast any temporary access. */
const longLifeMs = (settings: Settings): number =>
  Math.max(shortestSnapshotLifeMs(settings), settings.retentionDays * DAY, LONGEST_TEMPORARY_ACCESS_MS + HOUR);

export interface SnapshotWrite extends Update {
  /** When the item may go, unless it has a `keepUntil`. By default the write starts the item's long life again. */
  readonly ttl?: number | undefined;
  /** Uses `ttl` only for an item that has none. */
  readonly keepsTtl?: boolean;
}

/** Adds what every write stores: the format, and when the item expires. */
function toUpdate({ settings, now }: StorageContext, write: SnapshotWrite): Update {
  const { ttl = toTtl(now() + longLifeMs(settings)), keepsTtl, ...update } = write;
  const set = toStored({ ...update.set, formatVersion: FORMAT });
  if (update.remove?.includes('keepUntil')) return { ...update, set: { ...set, [TTL_ATTRIBUTE]: ttl } };
  const life = { from: keepsTtl ? TTL_ATTRIBUTE : 'keepUntil', otherwise: ttl };
  return { ...update, set, copy: { ...update.copy, [TTL_ATTRIBUTE]: life } };
}

/**
 * Empties an item that has expired, and that DynamoDB has yet to delete. It then reads like no item at all, and lives for
 * an hour. It is not deleted, because most of the functions that write snapshots are not allowed to delete.
 */
async function emptyExpiredItem({ table, now }: StorageContext, key: Key, expired: Item): Promise<void> {
  const set = { formatVersion: FORMAT, [TTL_ATTRIBUTE]: toTtl(now() + SHORT_LIFE_MS) };
  const remove = Object.keys(expired).filter((name) => !(name in key || name in set));
  // If the condition fails, another writer has emptied the item or DynamoDB has deleted it, which serves as well.
  await table.update(key, { set, remove, condition: hasExpired(now()) });
}

/**
 * Gives the snapshot as written, or undefined when the condition failed.
 *
 * An item that has expired is emptied before the write. A write sets only some attributes and gives the item a new
 * life, so otherwise it would bring all the others back, such as a level that ended months ago.
 */
export async function writeSnapshot(
  storage: StorageContext,
  userKey: string,
  write: SnapshotWrite,
): Promise<Snapshot | undefined> {
  const { table, settings, now } = storage;
  const key = keyOf(userKey);
  const update = toUpdate(storage, write);
  const attempt = (): Promise<UpdateResult> =>
    table.update(key, { ...update, condition: all(hasNotExpired(now()), update.condition) });

  let result = await attempt();
  if (result.outcome === 'condition_failed' && result.found && isExpired(result.found, now())) {
    await emptyExpiredItem(storage, key, result.found);
    result = await attempt();
  }
  return result.outcome === 'updated' ? toSnapshot(result.item, settings) : undefined;
}

/** The snapshot as it then stands, whether or not the condition held. */
export async function writeOrRead(storage: StorageContext, userKey: string, write: SnapshotWrite): Promise<Snapshot> {
  return (await writeSnapshot(storage, userKey, write)) ?? getSnapshot(storage, userKey);
}

/**
 * Records that something has happened, such as a webhook, and leaves the item's life as it is. Otherwise late webhooks
 * could keep the trace of an erased user. Any other item that is about to expire is first given an hour, or the note
 * would vanish while a call that began before it is still under way.
 */
export async function writeKeepingExpiry(
  storage: StorageContext,
  userKey: string,
  attributes: Pick<SnapshotWrite, 'set' | 'remove'>,
): Promise<Snapshot> {
  const now = storage.now();
  const note = { ...attributes, ttl: toTtl(now + SHORT_LIFE_MS), keepsTtl: true };
  const lastsLongEnough = any(hasNotExpired(now + LEAST_LIFE_LEFT_MS), exists('erasedAt'));
  const written = await writeSnapshot(storage, userKey, { ...note, condition: lastsLongEnough });
  if (written) return written;
  await writeSnapshot(storage, userKey, { ttl: note.ttl, condition: hasExpired(now + LEAST_LIFE_LEFT_MS) });
  return writeOrRead(storage, userKey, note);
}

/** The attributes that mark a user for a look, and put them where the sweep will find them. */
export function dirtyAttributesOf({ userKey, customerUserId, skipsDirtyFlag }: SnapshotUser, now: number): Item {
  return skipsDirtyFlag ? {} : { dirtyFlag: randomUUID(), customerUserId, ...dueKeysAt(userKey, now, null) };
}

export const absentIn = (attributes: Item): string[] =>
  Object.keys(attributes).filter((name) => attributes[name] === undefined);
