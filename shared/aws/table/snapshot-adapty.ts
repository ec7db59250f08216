import { shortHash } from '../../lib/short-hash.ts';
import type { AdaptyStorage, SnapshotUser } from '../../ports/snapshot-store.ts';
import type { Level } from '../../rules/access/level.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { userKeyIn } from './layout.ts';
import { lookUp } from './lookup-index.ts';
import type { SnapshotWrite } from './snapshot-item.ts';
import { ERASURE_TRACE_MS, markOf, writeNote, writeOrRead, writeSnapshot } from './snapshot-item.ts';

/** The condition that an attribute is absent, or no greater than a value. */
const atMost = (attribute: string, value: string): string =>
  `(attribute_not_exists(${attribute}) OR ${attribute} <= :${value})`;

const NOT_ERASED_SINCE = atMost('erasedAt', 'adaptyAsOf');
/** A timestamp that is still in the future is wrong, and gives way to any call that began after it was stored. */
const IS_NEWER = `(${atMost('adaptyTimestamp', 'adaptyTimestamp')} OR (adaptyTimestamp > :adaptySavedAt AND adaptySavedAt <= :adaptyAsOf))`;

const HAS_NO_LEVELS = '(attribute_not_exists(adaptyLevels) OR size(adaptyLevels) = :zero)';
/** Earlier releases replace the levels and leave their digest, which `adaptyDigestAt` shows. */
const HAS_SAME_LEVELS = '(adaptyDigest = :adaptyDigest AND adaptyDigestAt = adaptySavedAt)';

const profileKey = (profileId: string): string => `profile#${profileId.toLowerCase().replaceAll('-', '')}`;

/** Most reads change nothing, so the first try leaves no mark, on condition that the table has these levels already. */
async function writeLevels(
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
    adaptyDigest: shortHash(JSON.stringify(levels)),
    adaptyDigestAt: write.set.adaptySavedAt,
  };
  const isSame =
    levels.length > 0
      ? { condition: `${write.condition} AND ${HAS_SAME_LEVELS}` }
      : { condition: `${write.condition} AND ${HAS_NO_LEVELS}`, values: { ...write.values, ':zero': 0 } };
  const unchanged =
    isChange || user.leavesNoMark ? undefined : await writeSnapshot(user.userKey, { ...write, set, ...isSame });
  return unchanged ?? writeOrRead(user.userKey, { ...write, set: { ...set, ...markOf(user) } });
}

export const adaptyStorage: AdaptyStorage = {
  saveAdaptyProfile(user, { profileId, timestamp, levels }, readAt, isChange) {
    const write = {
      set: {
        adaptyAsOf: readAt,
        adaptySavedAt: Date.now(),
        adaptySeenAt: Date.now(),
        adaptyTimestamp: timestamp ?? readAt,
        adaptyProfileId: profileId,
        lookupKey: profileKey(profileId),
        lookupSort: 'profile',
      },
      copy: 'adaptyEarlierLevels = if_not_exists(adaptyLevels, :none)',
      values: { ':none': [] },
      condition: `${IS_NEWER} AND ${NOT_ERASED_SINCE}`,
    };
    return writeLevels(user, levels, write, isChange);
  },

  // "No such user" is not stored over the trace of an erasure, which says the same and must go on time.
  saveNoAdaptyProfile: (user, readAt) =>
    writeLevels(user, [], {
      set: { adaptyAsOf: readAt, adaptySavedAt: readAt },
      condition: `${atMost('adaptySavedAt', 'adaptyAsOf')} AND ${NOT_ERASED_SINCE} AND (attribute_exists(adaptyAsOf) OR attribute_not_exists(erasedAt) OR erasedAt < :traceEnded)`,
      values: { ':traceEnded': readAt - ERASURE_TRACE_MS },
    }),

  saveForcedExpiries: (user, expiries) =>
    writeOrRead(user.userKey, {
      set: { adaptyForcedExpiries: expiries, ...markOf(user) },
      condition: 'attribute_exists(adaptyAsOf)',
    }),

  markOutdated: (user, adaptyChangeExpectedBy) =>
    writeNote(user.userKey, { set: { dueAt: Date.now(), adaptyChangeExpectedBy, ...markOf(user) } }),

  async userKeyOfAdaptyProfile(profileId) {
    const [hit] = await lookUp(profileKey(profileId), { limit: 1 });
    return hit && userKeyIn(hit.pk);
  },
};
