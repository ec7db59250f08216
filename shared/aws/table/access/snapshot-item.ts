// Reads and writes the DynamoDB item that holds one user's snapshot. The other files in this folder build their writes
// on the functions here. Each source has attributes of its own, and a write sets only the attributes that it names, so
// a write for one source cannot undo a write for another.
//
// This file also decides when the item expires. Its `ttl` attribute is the time, in epoch seconds, after which it
// counts as deleted. All other times are epoch milliseconds.
// - An ordinary write gives the item a long life from now, which is just over 90 days by default.
// - If the item has a `keepUntil` attribute, a write takes `ttl` from that. Botsi's storage sets it to keep a snapshot
//   for ever, because Botsi's state cannot be fetched again.
// - A write that only records that something has happened, such as a notification, keeps the `ttl` that the item has.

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

/**
 * How long an erased user's item is kept as a trace, which holds only the time of the erasure. Without the trace, a
 * call to a provider that began before the erasure could store the user's profile again after it.
 */
export const ERASURE_TRACE_MS = HOUR;
/**
 * The life of an item that only records that something has happened, such as a change at Adapty. It is needed only
 * until the provider calls that began before that change have ended.
 */
const SHORT_LIFE_MS = HOUR;
/** `writeKeepingExpiry` extends the life of an item that has less than this left. */
const LEAST_LIFE_LEFT_MS = 5 * MINUTE;

/** The attributes that belong to no source. `Snapshot` explains them. */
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

/** The table's key for a user's snapshot. */
export const keyOf = (userKey: string): Key => ({ pk: userPartition(userKey), sk: 'access' });

/**
 * Turns a stored item into a snapshot. `fromStored` first gives the attributes the names that the code uses, and each
 * source then reads its own.
 */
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

/** Reads a user's snapshot, which is `{}` if nothing is stored or the item has expired. */
export async function getSnapshot({ table, settings }: StorageContext, userKey: string): Promise<Snapshot> {
  const item = await table.get(keyOf(userKey));
  return item ? toSnapshot(item, settings) : {};
}

/**
 * Reads up to 100 snapshots in one call, by user key. A user with nothing stored gets `{}`. Under load DynamoDB may
 * skip some keys, and those users are left out of the result, so that they are not mistaken for users with nothing
 * stored.
 */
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

/**
 * How long a snapshot lives after an ordinary write. It must last as long as it may answer for a failing provider, as
 * long as the user's purchases are kept, and longer than any temporary access that is stored in it.
 */
const longLifeMs = (settings: Settings): number =>
  Math.max(shortestSnapshotLifeMs(settings), settings.retentionDays * DAY, LONGEST_TEMPORARY_ACCESS_MS + HOUR);

/** An update of a snapshot's item, with a choice of when the item expires. */
export interface SnapshotWrite extends Update {
  /**
   * When the item expires, in epoch seconds. The default is `longLifeMs` from now. An item's `keepUntil` overrules it.
   */
  readonly ttl?: number | undefined;
  /** If true, an item that has an expiry keeps it, and `ttl` is used only for an item that has none. */
  readonly keepsTtl?: boolean;
}

/**
 * Turns a write into an update of the table: gives the fields their stored names, and adds the format and the expiry.
 */
function toUpdate({ settings, now }: StorageContext, write: SnapshotWrite): Update {
  const { ttl = toTtl(now() + longLifeMs(settings)), keepsTtl, ...update } = write;
  const set = toStored({ ...update.set, formatVersion: FORMAT });
  // A copy takes its value from the item as it was before the update. So a write that removes `keepUntil` must set
  // `ttl` directly, or it would copy the very value that it removes.
  if (update.remove?.includes('keepUntil')) return { ...update, set: { ...set, [TTL_ATTRIBUTE]: ttl } };
  const expiry = { from: keepsTtl ? TTL_ATTRIBUTE : 'keepUntil', otherwise: ttl };
  return { ...update, set, copy: { ...update.copy, [TTL_ATTRIBUTE]: expiry } };
}

/**
 * Empties an item that has expired but that DynamoDB has not deleted yet, which can take days. The item then reads like
 * no item at all, and lives for an hour. It is emptied and not deleted, because most of the functions that write
 * snapshots have no permission to delete.
 */
async function emptyExpiredItem({ table, now }: StorageContext, key: Key, expired: Item): Promise<void> {
  const set = { formatVersion: FORMAT, [TTL_ATTRIBUTE]: toTtl(now() + SHORT_LIFE_MS) };
  const remove = Object.keys(expired).filter((name) => !(name in key || name in set));
  // If the condition fails, another writer has emptied the item or DynamoDB has deleted it, which serves as well.
  await table.update(key, { set, remove, condition: hasExpired(now()) });
}

/**
 * Applies a write to a user's snapshot, and creates the item if there is none. Returns the snapshot as written, or
 * undefined if the write's condition failed.
 *
 * An item that has expired is emptied first. A write sets only some attributes and gives the item a new life, so
 * otherwise it would bring all the others back, such as a level that ended months ago.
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

/** Like `writeSnapshot`, but if the write's condition fails, it reads and returns the snapshot that is stored. */
export async function writeAndGetSnapshot(
  storage: StorageContext,
  userKey: string,
  write: SnapshotWrite,
): Promise<Snapshot> {
  return (await writeSnapshot(storage, userKey, write)) ?? getSnapshot(storage, userKey);
}

/**
 * Records that something has happened, such as a notification, without changing when the item expires. Otherwise late
 * notifications could keep an erased user's item alive. If there is no item, the new one lives for an hour.
 *
 * There is one exception. An item with less than five minutes left is first given an hour, unless its user has been
 * erased. Otherwise what is recorded could vanish while a provider call that began before it is still under way.
 */
export async function writeKeepingExpiry(
  storage: StorageContext,
  userKey: string,
  attributes: Pick<SnapshotWrite, 'set' | 'remove'>,
): Promise<Snapshot> {
  const now = storage.now();
  const write = { ...attributes, ttl: toTtl(now + SHORT_LIFE_MS), keepsTtl: true };
  const lastsLongEnough = any(hasNotExpired(now + LEAST_LIFE_LEFT_MS), exists('erasedAt'));
  const written = await writeSnapshot(storage, userKey, { ...write, condition: lastsLongEnough });
  if (written) return written;
  // The item is about to expire. Give it an hour, unless another write has extended its life meanwhile.
  await writeSnapshot(storage, userKey, { ttl: write.ttl, condition: hasExpired(now + LEAST_LIFE_LEFT_MS) });
  return writeAndGetSnapshot(storage, userKey, write);
}

/**
 * The attributes that set a user's dirty flag, to be added to the write that changes their snapshot. They also store
 * the user's id, which an event needs, and make the user due now in the `due` index, where the sweep finds them.
 *
 * The flag is a new random value each time, so that a sync can tell that it was set again while the sync ran.
 */
export function dirtyAttributesOf({ userKey, customerUserId, skipsDirtyFlag }: SnapshotUser, now: number): Item {
  return skipsDirtyFlag ? {} : { dirtyFlag: randomUUID(), customerUserId, ...dueKeysAt(userKey, now, null) };
}

/** The names of the attributes whose value is undefined. A write's `set` skips those, so pass them as its `remove`. */
export const absentIn = (attributes: Item): string[] =>
  Object.keys(attributes).filter((name) => attributes[name] === undefined);
