import { shortHash } from '../../../lib/short-hash.ts';
import type { AdaptyStorage, SnapshotUser } from '../../../ports/access.ts';
import type { Level } from '../../../rules/access/level.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import {
  all,
  any,
  areSame,
  type Condition,
  compare,
  exists,
  isAbsent,
  isAbsentOr,
  isEmptyList,
} from '../conditions.ts';
import { userKeyIn } from '../layout.ts';
import { lookUp } from '../lookup-index.ts';
import type { StorageContext } from '../storage.ts';
import {
  dirtyAttributesOf,
  ERASURE_TRACE_MS,
  type SnapshotWrite,
  writeKeepingExpiry,
  writeOrRead,
  writeSnapshot,
} from './snapshot-item.ts';

const notErasedSince = (readAt: number): Condition => isAbsentOr('erasedAt', '<=', readAt);

/** A stored timestamp that is still in the future is wrong, and gives way to any call that began after it was stored. */
function isNewer(timestamp: number, readAt: number, now: number): Condition {
  const isStoredOneWrong = all(compare('adaptyTimestamp', '>', now), compare('adaptySavedAt', '<=', readAt));
  return any(isAbsentOr('adaptyTimestamp', '<=', timestamp), isStoredOneWrong);
}

const digestOf = (levels: readonly Level[]): string => shortHash(JSON.stringify(levels));

function hasLevels(levels: readonly Level[]): Condition {
  if (levels.length === 0) return any(isAbsent('adaptyLevels'), isEmptyList('adaptyLevels'));
  // Earlier releases replace the levels and leave their digest, which `adaptyDigestAt` shows.
  return all(compare('adaptyDigest', '=', digestOf(levels)), areSame('adaptyDigestAt', 'adaptySavedAt'));
}

const profileKey = (profileId: string): string => `profile#${profileId.toLowerCase().replaceAll('-', '')}`;

/** Most reads change nothing, so the first try leaves no mark, on condition that the table has these levels already. */
async function writeLevels(
  storage: StorageContext,
  user: SnapshotUser,
  levels: readonly Level[],
  write: SnapshotWrite,
  isChange = false,
): Promise<Snapshot> {
  const set = {
    ...write.set,
    adaptyLevels: levels,
    // Also where the write leaves no mark, since an overlapping look that found no levels may have removed the id.
    customerUserId: levels.length > 0 ? user.customerUserId : undefined,
    adaptyDigest: digestOf(levels),
    adaptyDigestAt: write.set?.adaptySavedAt,
  };
  const unchanged =
    isChange || user.skipsDirtyFlag
      ? undefined
      : await writeSnapshot(storage, user.userKey, {
          ...write,
          set,
          condition: all(write.condition, hasLevels(levels)),
        });
  return (
    unchanged ??
    writeOrRead(storage, user.userKey, { ...write, set: { ...set, ...dirtyAttributesOf(user, storage.now()) } })
  );
}

export function createAdaptyStorage(storage: StorageContext): AdaptyStorage {
  const { table, now } = storage;
  return {
    saveAdaptyProfile(user, { profileId, timestamp, levels }, readAt, isChange) {
      const savedAt = now();
      const write = {
        set: {
          adaptyAsOf: readAt,
          adaptySavedAt: savedAt,
          adaptySeenAt: savedAt,
          adaptyTimestamp: timestamp ?? readAt,
          adaptyProfileId: profileId,
          lookupKey: profileKey(profileId),
          lookupSort: 'profile',
        },
        copy: { adaptyEarlierLevels: { from: 'adaptyLevels', otherwise: [] } },
        condition: all(isNewer(timestamp ?? readAt, readAt, savedAt), notErasedSince(readAt)),
      };
      return writeLevels(storage, user, levels, write, isChange);
    },

    saveNoAdaptyProfile(user, readAt) {
      // "No such user" is not stored over the trace of an erasure, which says the same and must go on time.
      const isNoErasureTrace = any(exists('adaptyAsOf'), isAbsentOr('erasedAt', '<', readAt - ERASURE_TRACE_MS));
      return writeLevels(storage, user, [], {
        set: { adaptyAsOf: readAt, adaptySavedAt: readAt },
        condition: all(isAbsentOr('adaptySavedAt', '<=', readAt), notErasedSince(readAt), isNoErasureTrace),
      });
    },

    saveForcedExpiries: (user, expiries) =>
      writeOrRead(storage, user.userKey, {
        set: { adaptyForcedExpiries: expiries, ...dirtyAttributesOf(user, now()) },
        condition: exists('adaptyAsOf'),
      }),

    setOutdated: (user, adaptyChangeExpectedBy) =>
      writeKeepingExpiry(storage, user.userKey, {
        set: { dueAt: now(), adaptyChangeExpectedBy, ...dirtyAttributesOf(user, now()) },
      }),

    async userKeyOfAdaptyProfile(profileId) {
      const [hit] = await lookUp(table, profileKey(profileId), { limit: 1 });
      return hit && userKeyIn(hit.pk);
    },
  };
}
