import { DAY, HOUR, SECOND } from '../../lib/time.ts';
import type { SnapshotStore } from '../../ports/snapshot-store.ts';
import { mayStillGiveAccess } from '../../rules/access/botsi-retention.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { LONGEST_TEMPORARY_ACCESS_MS } from '../../rules/access/temporary-access.ts';
import { settings } from '../environment.ts';
import { dueKeysOf } from './due-users.ts';
import type { Item } from './item-calls.ts';
import { toTtl, userKeyIn } from './layout.ts';
import { lookUp } from './lookup-index.ts';
import { botsiAttributesSchema, toBotsiAttributes } from './snapshot-botsi-part.ts';
import type { SnapshotWrite } from './snapshot-item.ts';
import { atMost, getSnapshot, getSnapshots, writeSnapshot } from './snapshot-item.ts';
import { eraseTokenHolders, getTokenHolder, saveTokenHolder } from './token-holders.ts';

/** An erased user's item stays this long, so that a profile read before the deletion cannot be stored after it. */
const ERASURE_MARK_MS = HOUR;
/** An item that holds only a note about a change is needed until the calls that began before the change have ended. */
const NOTE_MS = HOUR;
const NOT_ERASED_SINCE = atMost('erasedAt', 'adaptyAsOf');

/** A far date stands in for "never expires", so that `if_not_exists` can choose it. */
const NEVER = toTtl(Date.UTC(9999, 0));

const ADAPTY_ATTRIBUTES = [
  'adaptyLevels',
  'adaptyEarlierLevels',
  'adaptyForcedExpiries',
  'adaptyAsOf',
  'adaptySavedAt',
  'adaptySeenAt',
  'adaptyTimestamp',
  'adaptyProfileId',
  'lookupKey',
  'lookupSort',
  'dueAt',
  'lastSendAt',
  'allSettled',
];
const OTHER_ATTRIBUTES = [
  ...Object.keys(botsiAttributesSchema.shape),
  'botsiProfileId',
  'linkedUserKey',
  'temporaryAccess',
];

const profileKey = (profileId: string): string => `profile#${profileId.toLowerCase().replaceAll('-', '')}`;
const linkedProfilesKey = (userKey: string): string => `botsi-profiles#${userKey}`;

const after = (ms: number): number => toTtl(Date.now() + ms);

/** Each write that stores something of worth starts this time again. It outlasts any temporary access. */
const snapshotTtl = (): number =>
  after(
    Math.max(settings.access.staleSeconds * SECOND, settings.retentionDays * DAY, LONGEST_TEMPORARY_ACCESS_MS + HOUR),
  );

async function writeAndExtend(userKey: string, write: Omit<SnapshotWrite, 'ttl'>): Promise<Snapshot> {
  return (await writeSnapshot(userKey, { ...write, ttl: snapshotTtl() })) ?? getSnapshot(userKey);
}

/** Leaves the item's life as it is, so that a late webhook cannot keep the trace of an erased user. */
async function writeNote(userKey: string, write: Omit<SnapshotWrite, 'ttl'>): Promise<Snapshot> {
  const note = { ...write, ttl: after(NOTE_MS) };
  const isLive = { condition: 'attribute_not_exists(#ttl) OR #ttl > :now', values: { ':now': after(0) } };
  // An item that has expired, and that DynamoDB has yet to delete, needs a new life for the note to be seen.
  return (
    (await writeSnapshot(userKey, { ...note, ...isLive, keepsTtl: true })) ?? (await writeSnapshot(userKey, note)) ?? {}
  );
}

/**
 * Leaves a mark that lasts an hour, unless the item still has an attribute in `worthKeeping`. The feed is one: it must
 * last until subscribers have been told of the erasure, even if the request that made it dies first.
 */
async function writeErasure(
  userKey: string,
  remove: string[],
  worthKeeping: string[],
  writeOtherwise: typeof writeNote,
): Promise<void> {
  const erasure = { set: { erasedAt: Date.now() }, remove };
  const condition = worthKeeping.map((name) => `attribute_not_exists(${name})`).join(' AND ');
  const marked = await writeSnapshot(userKey, { ...erasure, ttl: after(ERASURE_MARK_MS), condition });
  if (!marked) await writeOtherwise(userKey, erasure);
}

const absentIn = (attributes: Item): string[] =>
  Object.keys(attributes).filter((name) => attributes[name] === undefined);

/** An item that has expired, and that DynamoDB has yet to delete, was read as having no feed. */
const overFeed = (replacing: number | undefined): Pick<SnapshotWrite, 'condition' | 'values'> =>
  replacing === undefined
    ? { condition: 'attribute_not_exists(accessFeed) OR #ttl <= :now', values: { ':now': after(0) } }
    : { condition: 'accessFeed.revision = :replacing', values: { ':replacing': replacing } };

export const snapshots: SnapshotStore = {
  get: getSnapshot,
  getMany: getSnapshots,

  saveAdaptyProfile: (userKey, { profileId, timestamp, levels }, readAt) =>
    writeAndExtend(userKey, {
      set: {
        adaptyLevels: levels,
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
      condition: `${atMost('adaptyTimestamp', 'adaptyTimestamp')} AND ${NOT_ERASED_SINCE}`,
    }),

  // "No such user" is not stored over the mark of an erasure, which says the same and must go on time.
  saveNoAdaptyProfile: (userKey, readAt) =>
    writeAndExtend(userKey, {
      set: { adaptyLevels: [], adaptyAsOf: readAt, adaptySavedAt: readAt },
      condition: `${atMost('adaptySavedAt', 'adaptyAsOf')} AND ${NOT_ERASED_SINCE} AND (attribute_exists(adaptyAsOf) OR attribute_not_exists(erasedAt) OR erasedAt < :markEnded)`,
      values: { ':markEnded': readAt - ERASURE_MARK_MS },
    }),

  saveForcedExpiries: (userKey, expiries) =>
    writeAndExtend(userKey, { set: { adaptyForcedExpiries: expiries }, condition: 'attribute_exists(adaptyAsOf)' }),

  markOutdated: (userKey) => writeNote(userKey, { set: { dueAt: Date.now() } }),

  noteSend: (userKey, at) => writeNote(userKey, { set: { lastSendAt: at } }),

  async saveAllSettled(userKey, allSettled) {
    await writeNote(userKey, allSettled ? { set: { allSettled } } : { set: {}, remove: ['allSettled'] });
  },

  saveFeed(userKey, feed, { replacing, customerUserId }) {
    const due = dueKeysOf(userKey, feed);
    return writeSnapshot(userKey, {
      set: { accessFeed: feed, customerUserId, ...due },
      remove: absentIn(due),
      ttl: snapshotTtl(),
      ...overFeed(replacing),
    });
  },

  dropFeed: (userKey, replacing) =>
    writeSnapshot(userKey, {
      set: {},
      remove: ['accessFeed', 'customerUserId', 'dueShard', 'dueSort'],
      ttl: after(ERASURE_MARK_MS),
      ...overFeed(replacing),
    }),

  eraseAdaptyLevels: (userKey) =>
    writeErasure(
      userKey,
      ADAPTY_ATTRIBUTES,
      ['accessFeed', 'temporaryAccess', 'botsiProfileId', 'botsiSavedAt'],
      writeNote,
    ),

  async erase(userKey) {
    await eraseTokenHolders(userKey);
    await writeErasure(
      userKey,
      [...ADAPTY_ATTRIBUTES, ...OTHER_ATTRIBUTES, 'keepUntil'],
      ['accessFeed'],
      writeAndExtend,
    );
  },

  async userKeyOfAdaptyProfile(profileId) {
    const [hit] = await lookUp(profileKey(profileId), { limit: 1 });
    return hit && userKeyIn(hit.pk);
  },

  saveTemporaryAccess: (userKey, temporary) =>
    writeSnapshot(userKey, {
      set: { temporaryAccess: temporary },
      ttl: snapshotTtl(),
      condition: 'attribute_not_exists(temporaryAccess) OR temporaryAccess.revision = :before OR #ttl <= :now',
      values: { ':before': temporary.revision - 1, ':now': after(0) },
    }),

  // Botsi cannot be asked without the stored request, so a part that gives access, or may, never expires.
  saveBotsiPart(userKey, part, replacing) {
    const keepUntil = mayStillGiveAccess(part, Date.now(), settings) ? NEVER : undefined;
    const attributes: Item = { ...toBotsiAttributes(part), keepUntil };
    return writeSnapshot(userKey, {
      set: attributes,
      remove: absentIn(attributes),
      ttl: keepUntil ?? snapshotTtl(),
      ...(replacing === 0
        ? { condition: 'attribute_not_exists(botsiSavedAt) OR #ttl <= :now', values: { ':now': after(0) } }
        : { condition: 'botsiSavedAt = :replacing', values: { ':replacing': replacing } }),
    });
  },

  // Purchases that were sent under the profile's id become the user's, and some may be undecided.
  saveBotsiLink(key, { botsiProfileId, customerUserId, linkedUserKey }) {
    const indexed = linkedUserKey && { lookupKey: linkedProfilesKey(linkedUserKey), lookupSort: key };
    return writeAndExtend(key, {
      set: { botsiProfileId, customerUserId, linkedUserKey, ...indexed },
      remove: ['allSettled'],
    });
  },

  linkedProfileKeys: async (userKey) => (await lookUp(linkedProfilesKey(userKey))).map(({ lookupSort }) => lookupSort),

  getTokenHolder,
  saveTokenHolder,
};
