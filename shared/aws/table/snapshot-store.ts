import type { SnapshotStore } from '../../ports/snapshot-store.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import type { SourceName } from '../../rules/access/sources.ts';
import { isErased, SOURCE_NAMES, sourcesByName } from '../../rules/access/sources.ts';
import { appleStorage } from './apple-data.ts';
import { dueKeysOf } from './due-users.ts';
import type { Item } from './item-calls.ts';
import { toTtl } from './layout.ts';
import { adaptyStorage } from './snapshot-adapty.ts';
import { botsiStorage } from './snapshot-botsi.ts';
import type { SnapshotWrite } from './snapshot-item.ts';
import {
  ERASURE_TRACE_MS,
  getSnapshot,
  getSnapshots,
  markOf,
  ttlIn,
  writeNote,
  writeOrRead,
  writeSnapshot,
} from './snapshot-item.ts';

const MARK = ['lookMark', 'dueShard', 'dueSort'];

/** Release 0.2.0 needs these in an announcement. The fingerprint matches no snapshot, so its functions take every write for a change. */
const FOR_EARLIER_RELEASE = { fingerprint: 'none', isFlagged: false };

/** The condition that each attribute is as it was read. */
function unchanged(read: Item): Pick<SnapshotWrite, 'condition' | 'values'> {
  const entries = Object.entries(read);
  const tests = entries.map(([path, value], index) =>
    value === undefined ? `attribute_not_exists(${path})` : `${path} = :read${index}`,
  );
  return {
    condition: tests.join(' AND '),
    values: Object.fromEntries(entries.map(([, value], index) => [`:read${index}`, value])),
  };
}

const versionOf = ({ announcement, mark }: Snapshot): Item => ({
  'accessFeed.revision': announcement?.revision,
  lookMark: mark,
});

const attributesOf = (names: readonly SourceName[]): string[] =>
  names.flatMap((name) => sourcesByName[name].attributes);

export const snapshots: SnapshotStore = {
  ...adaptyStorage,
  ...botsiStorage,
  ...appleStorage,
  get: getSnapshot,
  getMany: getSnapshots,

  async erase(userKey, names) {
    const set = { erasedAt: Date.now() };
    const remove = [...attributesOf(names), 'lastSendAt', 'allSettled'];
    const others = ['accessFeed', ...attributesOf(SOURCE_NAMES.filter((name) => !names.includes(name)))];
    const trace = await writeSnapshot(userKey, {
      set,
      remove: [...remove, ...MARK, 'customerUserId'],
      ttl: ttlIn(ERASURE_TRACE_MS),
      condition: others.map((name) => `attribute_not_exists(${name})`).join(' AND '),
    });
    return trace ?? writeOrRead(userKey, { set: { ...set, ...markOf({ userKey }) }, remove });
  },

  mark: (user) => writeNote(user.userKey, { set: markOf(user) }),

  saveAnnouncement(userKey, announcement, over) {
    const revision = (over.announcement?.revision ?? 0) + 1;
    const set = {
      accessFeed: { ...announcement, revision, ...FOR_EARLIER_RELEASE },
      ...dueKeysOf(userKey, announcement),
    };
    return writeSnapshot(userKey, {
      set,
      remove: MARK.filter((name) => !(name in set)),
      ...unchanged(versionOf(over)),
    });
  },

  dropAnnouncement(userKey, over) {
    const { botsi, botsiProfileId, erasedAt = 0 } = over;
    const life = isErased(over, Date.now()) ? { ttl: toTtl(erasedAt + ERASURE_TRACE_MS) } : { keepsTtl: true };
    const remove = ['accessFeed', ...MARK, ...(botsi || botsiProfileId ? [] : ['customerUserId'])];
    return writeSnapshot(userKey, {
      set: {},
      remove,
      ...life,
      ...unchanged({ ...versionOf(over), botsiProfileId, botsiSavedAt: botsi?.savedAt }),
    });
  },

  noteSend: (userKey, at) => writeNote(userKey, { set: { lastSendAt: at } }),

  async saveAllSettled(userKey, allSettled) {
    await writeNote(userKey, allSettled ? { set: { allSettled } } : { set: {}, remove: ['allSettled'] });
  },

  saveTemporaryAccess: (user, temporary) =>
    writeSnapshot(user.userKey, {
      set: { temporaryAccess: temporary, ...markOf(user) },
      condition: 'attribute_not_exists(temporaryAccess) OR temporaryAccess.revision = :before OR #ttl <= :now',
      values: { ':before': temporary.revision - 1, ':now': ttlIn(0) },
    }),

  saveProvisionalAccess(user, state, { provisional, erasedAt }) {
    const { condition, values } = unchanged({ 'provisionalAccess.revision': provisional?.revision, erasedAt });
    return writeSnapshot(user.userKey, {
      set: { provisionalAccess: { ...state, revision: state.revision + 1 }, ...markOf(user) },
      condition: `(${condition}) OR #ttl <= :now`,
      values: { ...values, ':now': ttlIn(0) },
    });
  },
};
