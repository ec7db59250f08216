import type { SnapshotStore } from '../../../ports/access.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { isErased, SOURCE_NAMES, type SourceName, sourcesByName } from '../../../rules/access/sources.ts';
import { all, areUnchanged, isAbsent, isAbsentOr } from '../conditions.ts';
import { hasExpired } from '../expiry.ts';
import { toTtl } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import { createAdaptyStorage } from './adapty.ts';
import { createAppleStorage } from './apple-data.ts';
import { createBotsiStorage } from './botsi.ts';
import { dueKeysOf } from './due-users.ts';
import {
  ERASURE_TRACE_MS,
  getSnapshot,
  getSnapshots,
  keyOf,
  markOf,
  writeNote,
  writeOrRead,
  writeSnapshot,
} from './snapshot-item.ts';
import { createTokenUsers } from './token-users.ts';

const MARK = ['lookMark', 'dueShard', 'dueSort'];

/** Release 0.2.0 needs these in an announcement. The fingerprint matches no snapshot, so its functions take every write for a change. */
const FOR_EARLIER_RELEASE = { fingerprint: 'none', isFlagged: false };

const versionOf = ({ announcement, mark }: Snapshot): Record<string, string | number | undefined> => ({
  'accessFeed.revision': announcement?.revision,
  lookMark: mark,
});

const attributesOf = (names: readonly SourceName[]): string[] =>
  names.flatMap((name) => sourcesByName[name].attributes);

export function createSnapshotStore(storage: StorageContext): SnapshotStore {
  const { table, now } = storage;
  return {
    ...createAdaptyStorage(storage),
    ...createBotsiStorage(storage),
    ...createTokenUsers(storage),
    ...createAppleStorage(storage),
    get: (userKey) => getSnapshot(storage, userKey),
    getMany: (userKeys) => getSnapshots(storage, userKeys),

    async erase(userKey, names) {
      const set = { erasedAt: now() };
      const remove = [...attributesOf(names), 'lastSendAt', 'allSettled'];
      const others = ['accessFeed', ...attributesOf(SOURCE_NAMES.filter((name) => !names.includes(name)))];
      const trace = await writeSnapshot(storage, userKey, {
        set,
        remove: [...remove, ...MARK, 'customerUserId'],
        ttl: toTtl(now() + ERASURE_TRACE_MS),
        condition: all(...others.map(isAbsent)),
      });
      return trace ?? writeOrRead(storage, userKey, { set: { ...set, ...markOf({ userKey }, now()) }, remove });
    },

    mark: (user) => writeNote(storage, user.userKey, { set: markOf(user, now()) }),

    saveAnnouncement(userKey, announcement, over) {
      const revision = (over.announcement?.revision ?? 0) + 1;
      const set = {
        accessFeed: { ...announcement, revision, ...FOR_EARLIER_RELEASE },
        ...dueKeysOf(userKey, announcement),
      };
      return writeSnapshot(storage, userKey, {
        set,
        remove: MARK.filter((name) => !(name in set)),
        condition: areUnchanged(versionOf(over)),
      });
    },

    dropAnnouncement(userKey, over) {
      const { botsi, botsiProfileId, erasedAt = 0 } = over;
      const life = isErased(over, now()) ? { ttl: toTtl(erasedAt + ERASURE_TRACE_MS) } : { keepsTtl: true };
      const remove = ['accessFeed', ...MARK, ...(botsi || botsiProfileId ? [] : ['customerUserId'])];
      return writeSnapshot(storage, userKey, {
        remove,
        ...life,
        condition: areUnchanged({ ...versionOf(over), botsiProfileId, botsiSavedAt: botsi?.savedAt }),
      });
    },

    async unscheduleExpired(userKey) {
      await table.update(keyOf(userKey), { remove: MARK, condition: hasExpired(now()) });
    },

    noteSend: (userKey, at) => writeNote(storage, userKey, { set: { lastSendAt: at } }),

    async saveAllSettled(userKey, allSettled) {
      await writeNote(storage, userKey, allSettled ? { set: { allSettled } } : { remove: ['allSettled'] });
    },

    saveTemporaryAccess: (user, temporary) =>
      writeSnapshot(storage, user.userKey, {
        set: { temporaryAccess: temporary, ...markOf(user, now()) },
        condition: isAbsentOr('temporaryAccess.revision', '=', temporary.revision - 1),
      }),

    saveProvisionalAccess: (user, state, { provisional, erasedAt }) =>
      writeSnapshot(storage, user.userKey, {
        set: { provisionalAccess: { ...state, revision: state.revision + 1 }, ...markOf(user, now()) },
        condition: areUnchanged({ 'provisionalAccess.revision': provisional?.revision, erasedAt }),
      }),
  };
}
