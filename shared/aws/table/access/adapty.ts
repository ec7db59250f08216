// Writes what Adapty says about a user into their snapshot, which is one DynamoDB item. Refreshes, validations and
// notifications can overlap, so a write of levels has conditions that stop an older answer from replacing a newer one,
// and from bringing back an erased user. Times are epoch milliseconds.
//
// The conditions compare three times:
// - `readAt`, stored as `adaptyAsOf`, is when the call to Adapty began.
// - `adaptySavedAt` is when the gateway stored the answer.
// - `adaptyTimestamp` is the time of the profile by Adapty's own clock, which shows which of two profiles is newer.
//
// `writeSnapshot` returns undefined if its condition fails, while `writeAndGetSnapshot` then returns the snapshot that
// is stored. `dirtyAttributesOf` gives the attributes that set the dirty flag.

import { normalizeProfileId } from '../../../contract/adapty-user.ts';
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
  writeAndGetSnapshot,
  writeKeepingExpiry,
  writeSnapshot,
} from './snapshot-item.ts';

/** Holds unless the user was erased after the call to Adapty began. Storing that answer would undo the erasure. */
const notErasedSince = (readAt: number): Condition => isAbsentOr('erasedAt', '<=', readAt);

/**
 * Holds if a profile with this `timestamp` is at least as new as the stored one, or if none is stored.
 *
 * There is one exception. A stored timestamp that is still in the future must be wrong, and would block every refresh
 * until that time. It therefore gives way to the answer of any call that began after it was stored.
 */
function isNewer(timestamp: number, readAt: number, now: number): Condition {
  const replacesFutureTimestamp = all(compare('adaptyTimestamp', '>', now), compare('adaptySavedAt', '<=', readAt));
  return any(isAbsentOr('adaptyTimestamp', '<=', timestamp), replacesFutureTimestamp);
}

/** A hash of the levels. It is stored beside them, so that a condition can compare one string and not a whole list. */
const digestOf = (levels: readonly Level[]): string => shortHash(JSON.stringify(levels));

/** Holds if the snapshot has exactly these levels already. */
function hasLevels(levels: readonly Level[]): Condition {
  if (levels.length === 0) return any(isAbsent('adaptyLevels'), isEmptyList('adaptyLevels'));
  // An earlier release replaces the levels without updating the digest, so a matching digest is not enough. It must
  // also come from the latest write of the levels, in which case `adaptyDigestAt` equals `adaptySavedAt`.
  return all(compare('adaptyDigest', '=', digestOf(levels)), areSame('adaptyDigestAt', 'adaptySavedAt'));
}

/** The key under which the table's `lookup` index finds the user of an Adapty profile. */
const profileKey = (profileId: string): string => `profile#${normalizeProfileId(profileId)}`;

/**
 * Stores `levels` together with `write`, and sets the dirty flag only if they differ from the stored levels. Most
 * refreshes change nothing, and each would otherwise cause a needless sync.
 *
 * That takes up to two writes. The first leaves the flag alone, and succeeds only if the snapshot has these levels
 * already. If it fails, the second stores them and sets the flag. The first is skipped if `isChange` says that the
 * levels have most likely changed, or if `user.skipsDirtyFlag` says that neither write would set the flag.
 */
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
    // An event about these levels needs the user's id. The id is stored even by a write that sets no dirty flag,
    // because an overlapping sync that found no levels may have removed it.
    customerUserId: levels.length > 0 ? user.customerUserId : undefined,
    adaptyDigest: digestOf(levels),
    adaptyDigestAt: write.set?.adaptySavedAt,
  };
  const savedAsUnchanged =
    isChange || user.skipsDirtyFlag
      ? undefined
      : await writeSnapshot(storage, user.userKey, {
          ...write,
          set,
          condition: all(write.condition, hasLevels(levels)),
        });
  return (
    savedAsUnchanged ??
    writeAndGetSnapshot(storage, user.userKey, { ...write, set: { ...set, ...dirtyAttributesOf(user, storage.now()) } })
  );
}

/** Makes the Adapty methods of the snapshot store. `AdaptyStorage` says what each one promises. */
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
          // These two attributes put the item in the `lookup` index, for `userKeyOfAdaptyProfile`.
          lookupKey: profileKey(profileId),
          lookupSort: 'profile',
        },
        // The levels that this write replaces are kept, so that the rules can tell what has changed.
        copy: { adaptyEarlierLevels: { from: 'adaptyLevels', otherwise: [] } },
        condition: all(isNewer(timestamp ?? readAt, readAt, savedAt), notErasedSince(readAt)),
      };
      return writeLevels(storage, user, levels, write, isChange);
    },

    saveNoAdaptyProfile(user, readAt) {
      // For an hour (`ERASURE_TRACE_MS`), an erasure leaves an item that holds little more than `erasedAt`. "No such
      // user" is not stored over that item. It would add nothing, and the write would postpone the item's expiry.
      const isNotJustErased = any(exists('adaptyAsOf'), isAbsentOr('erasedAt', '<', readAt - ERASURE_TRACE_MS));
      // "No such user" has no timestamp from Adapty, so it replaces only an answer that was stored before this call
      // began.
      return writeLevels(storage, user, [], {
        set: { adaptyAsOf: readAt, adaptySavedAt: readAt },
        condition: all(isAbsentOr('adaptySavedAt', '<=', readAt), notErasedSince(readAt), isNotJustErased),
      });
    },

    // A forced expiry is one that a revoke or a refund has set. It is stored only beside an answer from Adapty.
    saveForcedExpiries: (user, expiries) =>
      writeAndGetSnapshot(storage, user.userKey, {
        set: { adaptyForcedExpiries: expiries, ...dirtyAttributesOf(user, now()) },
        condition: exists('adaptyAsOf'),
      }),

    // Records that something has changed at Adapty, so that the next access check refreshes the profile. `dueAt` is the
    // stored name of `outdatedAt`. The item's expiry is kept, or late notifications could keep an erased user's item.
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
