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
  writeKeepingExpiry,
  writeOrRead,
  writeSnapshot,
} from './snapshot-item.ts';
import { sourceAttributes } from './source-attributes.ts';

const DIRTY_FLAG_AND_SCHEDULE = [storedNameOf('dirtyFlag'), 'dueShard', 'dueSort'];

/** Release 0.2.0 needs these in an announcement. The fingerprint matches no snapshot, so its functions take every write for a change. */
const FOR_EARLIER_RELEASE = { fingerprint: 'none', isFlagged: false };

const versionOf = ({ syncRevision, dirtyFlag }: Snapshot): Record<string, string | number | undefined> => ({
  'accessFeed.revision': syncRevision,
  [storedNameOf('dirtyFlag')]: dirtyFlag,
});

const attributesOf = (names: readonly SourceName[]): string[] => names.flatMap((name) => sourceAttributes[name].names);

export function createSnapshotStore(storage: StorageContext): SnapshotStore {
  const { table, now } = storage;
  return {
    ...createAdaptyStorage(storage),
    ...createBotsiStorage(storage),
    get: (userKey) => getSnapshot(storage, userKey),
    getMany: (userKeys) => getSnapshots(storage, userKeys),

    async erase(userKey, names) {
      const set = { erasedAt: now() };
      const remove = [...attributesOf(names), storedNameOf('lastSubmittedAt'), 'allSettled'];
      const others = ['accessFeed', ...attributesOf(SOURCE_NAMES.filter((name) => !names.includes(name)))];
      const trace = await writeSnapshot(storage, userKey, {
        set,
        remove: [...remove, ...DIRTY_FLAG_AND_SCHEDULE, 'customerUserId'],
        ttl: toTtl(now() + ERASURE_TRACE_MS),
        condition: all(...others.map(isAbsent)),
      });
      return (
        trace ?? writeOrRead(storage, userKey, { set: { ...set, ...dirtyAttributesOf({ userKey }, now()) }, remove })
      );
    },

    markDirty: (user) => writeKeepingExpiry(storage, user.userKey, { set: dirtyAttributesOf(user, now()) }),

    saveSyncState(userKey, syncState, over) {
      const revision = (over.syncRevision ?? 0) + 1;
      const set = {
        accessFeed: { ...syncState.lastEvent, ...syncState.syncSchedule, revision, ...FOR_EARLIER_RELEASE },
        ...dueKeysOf(userKey, syncState),
      };
      return writeSnapshot(storage, userKey, {
        set,
        remove: DIRTY_FLAG_AND_SCHEDULE.filter((name) => !(name in set)),
        condition: areUnchanged(versionOf(over)),
      });
    },

    dropSyncState(userKey, over) {
      const { botsi, botsiProfileId, erasedAt = 0 } = over;
      const life = isErased(over, now()) ? { ttl: toTtl(erasedAt + ERASURE_TRACE_MS) } : { keepsTtl: true };
      const remove = ['accessFeed', ...DIRTY_FLAG_AND_SCHEDULE, ...(botsi || botsiProfileId ? [] : ['customerUserId'])];
      return writeSnapshot(storage, userKey, {
        remove,
        ...life,
        condition: areUnchanged({ ...versionOf(over), botsiProfileId, botsiSavedAt: botsi?.savedAt }),
      });
    },

    async unscheduleExpired(userKey) {
      await table.update(keyOf(userKey), { remove: DIRTY_FLAG_AND_SCHEDULE, condition: hasExpired(now()) });
    },

    recordSubmission: (userKey, at) => writeKeepingExpiry(storage, userKey, { set: { lastSubmittedAt: at } }),

    async saveAllSettled(userKey, allSettled) {
      await writeKeepingExpiry(storage, userKey, allSettled ? { set: { allSettled } } : { remove: ['allSettled'] });
    },

    saveTemporaryAccess: (user, temporary) =>
      writeSnapshot(storage, user.userKey, {
        set: { temporaryAccess: temporary, ...dirtyAttributesOf(user, now()) },
        condition: isAbsentOr('temporaryAccess.revision', '=', temporary.revision - 1),
      }),

    saveProvisionalAccess: (user, state, { provisional, erasedAt }) =>
      writeSnapshot(storage, user.userKey, {
        set: { provisionalAccess: { ...state, revision: state.revision + 1 }, ...dirtyAttributesOf(user, now()) },
        condition: areUnchanged({ 'provisionalAccess.revision': provisional?.revision, erasedAt }),
      }),
  };
}
