// One item per user. Each source has attributes of its own, so that no source's write can erase another's.

import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import { DAY, HOUR, SECOND } from '../../lib/time.ts';
import type { SnapshotUser } from '../../ports/snapshot-store.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { allSettledSchema, announcementSchema } from '../../rules/access/snapshot.ts';
import { sources } from '../../rules/access/sources.ts';
import { LONGEST_TEMPORARY_ACCESS_MS } from '../../rules/access/temporary/grants.ts';
import { settings } from '../environment.ts';
import { dueKeysAt } from './due-users.ts';
import { getItem, getItems, type Item, type Key, updateItem } from './item-calls.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userKeyIn, userPartition } from './layout.ts';

/** An erased user's item stays this long, so that a profile read before the deletion cannot be stored after it. */
export const ERASURE_TRACE_MS = HOUR;
/** An item that holds only a note about a change is needed until the calls that began before the change have ended. */
const NOTE_MS = HOUR;

const itemSchema = z.object({
  formatVersion: z.literal(FORMAT),
  lastSendAt: z.optional(z.number()),
  allSettled: z.optional(allSettledSchema),
  accessFeed: z.optional(announcementSchema),
  lookMark: z.optional(z.string()),
  customerUserId: z.optional(z.string()),
  erasedAt: z.optional(z.number()),
});

const keyOf = (userKey: string): Key => ({ pk: userPartition(userKey), sk: 'access' });

function toSnapshot(stored: Item): Snapshot {
  const {
    accessFeed: announcement,
    lookMark: mark,
    lastSendAt,
    allSettled,
    customerUserId,
    erasedAt,
  } = itemSchema.parse(stored);
  const own: Snapshot = { announcement, mark, lastSendAt, allSettled, customerUserId, erasedAt };
  return Object.assign(own, ...sources.map((source) => source.load(stored, settings)));
}

export async function getSnapshot(userKey: string): Promise<Snapshot> {
  const item = await getItem(keyOf(userKey));
  return item ? toSnapshot(item) : {};
}

/** A user whose item could not be read is left out. */
export async function getSnapshots(userKeys: readonly string[]): Promise<Map<string, Snapshot>> {
  const { items, unread } = await getItems(userKeys.map(keyOf));
  const found = new Map<string, Snapshot>(userKeys.map((userKey) => [userKey, {}]));
  for (const item of items) found.set(userKeyIn(String(item.pk)), toSnapshot(item));
  for (const { pk } of unread) found.delete(userKeyIn(String(pk)));
  return found;
}

export const ttlIn = (ms: number): number => toTtl(Date.now() + ms);

/** How long a snapshot lives after a write: long enough to outlast any temporary access. */
const longTtl = (): number =>
  ttlIn(
    Math.max(settings.access.staleSeconds * SECOND, settings.retentionDays * DAY, LONGEST_TEMPORARY_ACCESS_MS + HOUR),
  );

export interface SnapshotWrite {
  /** Attributes that are undefined are left as they are. */
  readonly set: Item;
  /** When the item may go, unless it has a `keepUntil`. By default the write starts the item's long life again. */
  readonly ttl?: number | undefined;
  /** Uses `ttl` only for an item that has none. */
  readonly keepsTtl?: boolean;
  /** An assignment that reads the item as it was before this write. */
  readonly copy?: string;
  readonly remove?: readonly string[];
  /** May use `:name` for any attribute in `set`. */
  readonly condition?: string;
  readonly values?: Item;
}

/** The snapshot as written, or undefined when the condition failed. */
export async function writeSnapshot(
  userKey: string,
  { set, ttl = longTtl(), keepsTtl, copy, remove = [], condition, values }: SnapshotWrite,
): Promise<Snapshot | undefined> {
  const attributes = Object.entries({ ...set, formatVersion: FORMAT }).filter(([, value]) => value !== undefined);
  const assignments = [
    ...(copy ? [copy] : []),
    ...attributes.map(([name]) => `${name} = :${name}`),
    remove.includes('keepUntil') ? '#ttl = :ttl' : `#ttl = if_not_exists(${keepsTtl ? '#ttl' : 'keepUntil'}, :ttl)`,
  ];
  const removals = remove.length > 0 ? ` REMOVE ${remove.join(', ')}` : '';
  const item = await updateItem(keyOf(userKey), `SET ${assignments.join(', ')}${removals}`, {
    condition,
    names: { '#ttl': TTL_ATTRIBUTE },
    values: {
      ...Object.fromEntries(attributes.map(([name, value]) => [`:${name}`, value])),
      ':ttl': ttl,
      ...values,
    },
  });
  return item && toSnapshot(item);
}

/** The snapshot as it then stands, whether or not the condition held. */
export async function writeOrRead(userKey: string, write: SnapshotWrite): Promise<Snapshot> {
  return (await writeSnapshot(userKey, write)) ?? getSnapshot(userKey);
}

/** Leaves the item's life as it is, so that a late webhook cannot keep the trace of an erased user. */
export async function writeNote(userKey: string, write: Pick<SnapshotWrite, 'set' | 'remove'>): Promise<Snapshot> {
  const note = { ...write, ttl: ttlIn(NOTE_MS) };
  const isLive = { condition: 'attribute_not_exists(#ttl) OR #ttl > :now', values: { ':now': ttlIn(0) } };
  // An item that has expired, and that DynamoDB has yet to delete, needs a new life for the note to be seen.
  return (await writeSnapshot(userKey, { ...note, ...isLive, keepsTtl: true })) ?? writeOrRead(userKey, note);
}

/** The attributes that mark a user for a look, and put them where the sweep will find them. */
export function markOf({ userKey, customerUserId, leavesNoMark }: SnapshotUser): Item {
  return leavesNoMark ? {} : { lookMark: randomUUID(), customerUserId, ...dueKeysAt(userKey, Date.now(), null) };
}

export const absentIn = (attributes: Item): string[] =>
  Object.keys(attributes).filter((name) => attributes[name] === undefined);
