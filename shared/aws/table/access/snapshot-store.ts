// Implements the `SnapshotStore` port, which keeps each user's snapshot in one DynamoDB item. This file has the writes
// for erasures, syncs, submissions, and temporary and provisional access, and adds those for Adapty and Botsi.
//
// It builds on these functions from `snapshot-item.ts`:
// - `writeSnapshot` applies a write and postpones the item's expiry. It returns undefined if its condition fails.
// - `writeAndGetSnapshot` does the same, but returns the snapshot that is stored if the condition fails.
// - `writeKeepingExpiry` applies a write without postponing the item's expiry.
// - `dirtyAttributesOf` gives the attributes that set the dirty flag.
//
// The attribute `accessFeed` holds both the last event and the sync schedule, and `ttl` is when the item expires. A
// parameter named `basedOn` is the snapshot that the caller read before it decided on its write.

import type { SnapshotStore } from '../../../ports/access.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { isErased, SOURCE_NAMES, type SourceName } from '../../../rules/access/sources.ts';
import { all, areUnchanged, isAbsent, isAbsentOr } from '../conditions.ts';
import { hasExpired } from '../expiry.ts';
import { toTtl } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import { storedNameOf } from '../stored-names.ts';
import { createAdaptyStorage } from './adapty.ts';
import { createBotsiStorage } from './botsi.ts';
import { dueKeysOf } from './due-users.ts';
import {
  dirtyAttributesOf,
  ERASURE_TRACE_MS,
  getSnapshot,
  getSnapshots,
  keyOf,
  writeAndGetSnapshot,
  writeKeepingExpiry,
  writeSnapshot,
} from './snapshot-item.ts';
import { sourceAttributes } from './source-attributes.ts';

/**
 * The dirty flag, and the two attributes that put a user in the `due` index, where the sweep finds users to sync. Some
 * fields are stored under an older name. `writeSnapshot` translates the names in `set`, but those in a removal or a
 * condition need `storedNameOf`.
 */
const DIRTY_FLAG_AND_DUE_KEYS = [storedNameOf('dirtyFlag'), 'dueShard', 'dueSort'];

/**
 * Two fields that release 0.2.0 requires in `accessFeed`, and that today's code never reads. That release detects a
 * change by comparing `fingerprint` with one that it works out from the snapshot. `'none'` matches no snapshot, so its
 * functions take every write for a change, and miss none. `isFlagged` was that release's dirty flag, which a sync
 * clears.
 */
const FOR_EARLIER_RELEASE = { fingerprint: 'none', isFlagged: false };

/**
 * The attributes that must be unchanged for a sync to store its result. A different revision means that another sync
 * has stored first, and a different dirty flag means that the snapshot has a change that this sync has not seen.
 */
const syncVersionOf = ({ syncRevision, dirtyFlag }: Snapshot): Record<string, string | number | undefined> => ({
  'accessFeed.revision': syncRevision,
  [storedNameOf('dirtyFlag')]: dirtyFlag,
});

/** The names of all the attributes that these sources store. */
const attributesOf = (names: readonly SourceName[]): string[] => names.flatMap((name) => sourceAttributes[name].names);

export function createSnapshotStore(storage: StorageContext): SnapshotStore {
  const { table, now } = storage;
  return {
    ...createAdaptyStorage(storage),
    ...createBotsiStorage(storage),
    get: (userKey) => getSnapshot(storage, userKey),
    getMany: (userKeys) => getSnapshots(storage, userKeys),

    // Removes what the named sources have stored, and records the time as `erasedAt`.
    async erase(userKey, names) {
      const set = { erasedAt: now() };
      const remove = [...attributesOf(names), storedNameOf('lastSubmittedAt'), 'allSettled'];
      const attributesToKeep = ['accessFeed', ...attributesOf(SOURCE_NAMES.filter((name) => !names.includes(name)))];
      // If the item has no last event and nothing from another source, it becomes a trace that expires in an hour. The
      // trace stops a provider call that began before the erasure from storing the user's profile again.
      const trace = await writeSnapshot(storage, userKey, {
        set,
        remove: [...remove, ...DIRTY_FLAG_AND_DUE_KEYS, 'customerUserId'],
        ttl: toTtl(now() + ERASURE_TRACE_MS),
        condition: all(...attributesToKeep.map(isAbsent)),
      });
      // Otherwise the rest of the item stays, and the dirty flag is set so that a sync publishes what the user has
      // lost.
      return (
        trace ??
        writeAndGetSnapshot(storage, userKey, { set: { ...set, ...dirtyAttributesOf({ userKey }, now()) }, remove })
      );
    },

    markDirty: (user) => writeKeepingExpiry(storage, user.userKey, { set: dirtyAttributesOf(user, now()) }),

    // Stores a sync's last event and schedule, and clears the dirty flag. The user stays in the `due` index only if
    // `dueKeysOf` gives them a new time, which is when they need another sync.
    saveSyncState(userKey, syncState, basedOn) {
      const revision = (basedOn.syncRevision ?? 0) + 1;
      const set = {
        accessFeed: { ...syncState.lastEvent, ...syncState.syncSchedule, revision, ...FOR_EARLIER_RELEASE },
        ...dueKeysOf(userKey, syncState),
      };
      return writeSnapshot(storage, userKey, {
        set,
        remove: DIRTY_FLAG_AND_DUE_KEYS.filter((name) => !(name in set)),
        condition: areUnchanged(syncVersionOf(basedOn)),
      });
    },

    // Removes the last event, the sync schedule and the dirty flag, for a user who needs no more syncs.
    dropSyncState(userKey, basedOn) {
      const { botsi, botsiProfileId, erasedAt = 0 } = basedOn;
      // The item of a user who was erased, and has no access left from any source, expires an hour after the erasure.
      // Any other item keeps the expiry that it has.
      const expiry = isErased(basedOn, now()) ? { ttl: toTtl(erasedAt + ERASURE_TRACE_MS) } : { keepsTtl: true };
      // A Botsi user's id stays, because the gateway reads no user from a store's notification, which may cause an
      // event that needs the id. The write's condition makes sure that the user has not gained a Botsi purchase or
      // profile meanwhile.
      const keepsUserId = botsi || botsiProfileId;
      const remove = ['accessFeed', ...DIRTY_FLAG_AND_DUE_KEYS, ...(keepsUserId ? [] : ['customerUserId'])];
      return writeSnapshot(storage, userKey, {
        remove,
        ...expiry,
        condition: areUnchanged({ ...syncVersionOf(basedOn), botsiProfileId, botsiSavedAt: botsi?.savedAt }),
      });
    },

    // Takes an expired snapshot out of the `due` index. DynamoDB can take days to delete the item, and until then every
    // sweep would find the user overdue. This calls the table directly, because `writeSnapshot` replaces an expired
    // item with a new, empty one.
    async unscheduleExpired(userKey) {
      await table.update(keyOf(userKey), { remove: DIRTY_FLAG_AND_DUE_KEYS, condition: hasExpired(now()) });
    },

    recordSubmission: (userKey, at) => writeKeepingExpiry(storage, userKey, { set: { lastSubmittedAt: at } }),

    // `allSettled` records that a check found none of the user's purchases undecided, so later checks need not read
    // them.
    async saveAllSettled(userKey, allSettled) {
      await writeKeepingExpiry(storage, userKey, allSettled ? { set: { allSettled } } : { remove: ['allSettled'] });
    },

    // `temporary` is the new state, with its revision already one higher than the state that the caller read.
    saveTemporaryAccess: (user, temporary) =>
      writeSnapshot(storage, user.userKey, {
        set: { temporaryAccess: temporary, ...dirtyAttributesOf(user, now()) },
        condition: isAbsentOr('temporaryAccess.revision', '=', temporary.revision - 1),
      }),

    // `state` still has the revision that the caller read, which is raised here. The write fails if the provisional
    // access has changed, or the user has been erased, since that read.
    saveProvisionalAccess: (user, state, { provisional, erasedAt }) =>
      writeSnapshot(storage, user.userKey, {
        set: { provisionalAccess: { ...state, revision: state.revision + 1 }, ...dirtyAttributesOf(user, now()) },
        condition: areUnchanged({ 'provisionalAccess.revision': provisional?.revision, erasedAt }),
      }),
  };
}
