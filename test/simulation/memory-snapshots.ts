// The snapshot store in memory. test/conformance/ holds it to the same behaviour as the real one.
import { isDeepStrictEqual } from 'node:util';
import { mayStillGiveAccess } from '../../shared/rules/access/botsi/source.ts';
import { isErased } from '../../shared/rules/access/sources.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const FIELDS = {
  adapty: ['adapty', 'outdatedAt', 'changeExpectedBy'],
  botsi: ['botsi', 'botsiProfileId', 'linkedUserKey'],
  temporary: ['temporary'],
  provisional: ['provisional'],
};
const NO_ADAPTY_TIMES = { adaptyTimestamp: 0, adaptySavedAt: 0 };

const without = (fields) => Object.fromEntries(fields.map((field) => [field, undefined]));
const withoutUndefined = (fields) =>
  Object.fromEntries(Object.entries(fields).filter(([, each]) => each !== undefined));
const digitsOf = (profileId) => profileId?.toLowerCase().replaceAll('-', '');

export class MemorySnapshots {
  /** By key: the `snapshot`, and beside it what the store keeps to itself. */
  #items = new Map();
  #tokenUsers = new Map();
  #usersOfTokens = new Map();
  #originals = new Map();
  #appleData = new Map();
  #forwardedUntil = new Map();
  #marks = 0;
  #now;
  #settings;

  constructor(now, settings) {
    this.#now = now;
    this.#settings = settings;
  }

  #item(key) {
    const item = this.#items.get(key);
    return item?.expiresAt > this.#now() ? item : { snapshot: {}, ...NO_ADAPTY_TIMES };
  }

  #keysWhere(matches) {
    return [...this.#items.keys()].filter((key) => matches(this.get(key)));
  }

  /** The item then lives for `lifeMs` more, unless it is kept for good. */
  #write(key, changes, { lifeMs = this.#longLifeMs(), ...own } = {}) {
    const item = { ...this.#item(key), ...own };
    const expiresAt = item.isKeptForGood ? Number.POSITIVE_INFINITY : Math.ceil((this.#now() + lifeMs) / 1000) * 1000;
    const markedAt = changes.mark ? this.#now() : item.markedAt;
    this.#items.set(key, { ...item, expiresAt, markedAt, snapshot: { ...item.snapshot, ...changes } });
    return this.get(key);
  }

  #longLifeMs() {
    const { access, retentionDays } = this.#settings;
    return Math.max(access.staleSeconds * 1000, retentionDays * DAY, 90 * DAY + HOUR);
  }

  /** Leaves the item's life as it is. A new one gets an hour. */
  #note(key, changes, own = {}) {
    const { expiresAt = this.#now() + HOUR } = this.#item(key);
    return this.#write(key, changes, { ...own, lifeMs: expiresAt - this.#now() });
  }

  #markOf({ customerUserId, leavesNoMark }) {
    return leavesNoMark ? {} : withoutUndefined({ mark: `mark ${++this.#marks}`, customerUserId });
  }

  #writeAdapty(user, adapty, times, isChange) {
    const named = adapty.levels.length > 0 && withoutUndefined({ customerUserId: user.customerUserId });
    const isSame = !isChange && isDeepStrictEqual(adapty.levels, this.get(user.userKey).adapty?.levels ?? []);
    return this.#write(user.userKey, { adapty, ...named, ...(!isSame && this.#markOf(user)) }, times);
  }

  #isUnchanged(key, over) {
    const { announcement, mark } = this.get(key);
    return announcement?.revision === over.announcement?.revision && mark === over.mark;
  }

  /** The users who need the access worker, earliest first. */
  dueUsers() {
    const due = [...this.#items.keys()].flatMap((userKey) => {
      const { mark, announcement: { isPublished = true, occurredAt, lookAt = null, waitingFor } = {} } =
        this.get(userKey);
      if (mark) return { userKey, at: this.#item(userKey).markedAt, waitingFor: null };
      if (!isPublished) return { userKey, at: occurredAt, waitingFor: null };
      return lookAt === null ? [] : { userKey, at: lookAt, waitingFor };
    });
    return due.sort((a, b) => a.at - b.at || a.userKey.localeCompare(b.userKey));
  }

  get = (key) => this.#item(key).snapshot;

  port = {
    get: this.get,
    getMany: (keys) => new Map(keys.map((key) => [key, this.get(key)])),

    saveAdaptyProfile: (user, { profileId, timestamp, levels }, asOf, isChange) => {
      const { snapshot, adaptyTimestamp, adaptySavedAt } = this.#item(user.userKey);
      const stamp = timestamp ?? asOf;
      const isStoredStampWrong = adaptyTimestamp > this.#now() && adaptySavedAt <= asOf;
      if ((adaptyTimestamp > stamp && !isStoredStampWrong) || snapshot.erasedAt > asOf) return snapshot;
      const earlierLevels = snapshot.adapty?.levels ?? [];
      const profileSeenAt = Math.max(this.#now(), stamp);
      const adapty = { ...snapshot.adapty, asOf, levels, profileId, earlierLevels, profileSeenAt };
      return this.#writeAdapty(user, adapty, { adaptyTimestamp: stamp, adaptySavedAt: this.#now() }, isChange);
    },
    saveNoAdaptyProfile: (user, asOf) => {
      const { snapshot, adaptySavedAt } = this.#item(user.userKey);
      const isErasureTrace = !snapshot.adapty && snapshot.erasedAt >= asOf - HOUR;
      if (adaptySavedAt > asOf || snapshot.erasedAt > asOf || isErasureTrace) return snapshot;
      return this.#writeAdapty(
        user,
        { profileSeenAt: 0, ...snapshot.adapty, asOf, levels: [] },
        { adaptySavedAt: asOf },
      );
    },
    saveForcedExpiries: (user, forcedExpiries) => {
      const snapshot = this.get(user.userKey);
      const changes = { adapty: { ...snapshot.adapty, forcedExpiries }, ...this.#markOf(user) };
      return snapshot.adapty ? this.#write(user.userKey, changes) : snapshot;
    },
    markOutdated: (user, changeExpectedBy) =>
      this.#note(user.userKey, withoutUndefined({ outdatedAt: this.#now(), changeExpectedBy, ...this.#markOf(user) })),
    userKeyOfAdaptyProfile: (id) => this.#keysWhere(({ adapty }) => digitsOf(adapty?.profileId) === digitsOf(id))[0],

    noteSend: (key, lastSendAt) => this.#note(key, { lastSendAt }),
    saveAllSettled: (key, allSettled) => void this.#note(key, { allSettled }),

    mark: (user) => this.#note(user.userKey, this.#markOf(user)),
    saveAnnouncement: (key, next, over) => {
      const announcement = { ...next, revision: (over.announcement?.revision ?? 0) + 1 };
      return this.#isUnchanged(key, over) ? this.#write(key, { announcement, mark: undefined }) : undefined;
    },
    dropAnnouncement: (key, over) => {
      const { botsi, botsiProfileId } = this.get(key);
      const isBotsiUnchanged = botsiProfileId === over.botsiProfileId && botsi?.savedAt === over.botsi?.savedAt;
      if (!this.#isUnchanged(key, over) || !isBotsiUnchanged) return undefined;
      const changes = without(['announcement', 'mark', ...(botsi || botsiProfileId ? [] : ['customerUserId'])]);
      const written = { ...this.get(key), ...changes };
      if (isErased(over, this.#now())) this.#write(key, changes, { lifeMs: over.erasedAt + HOUR - this.#now() });
      else this.#note(key, changes);
      return written;
    },

    erase: (key, sources) => {
      const erased = sources.flatMap((name) => FIELDS[name]);
      const changes = { ...without([...erased, 'lastSendAt', 'allSettled']), erasedAt: this.#now() };
      const own = { ...NO_ADAPTY_TIMES, ...(sources.includes('botsi') && { isKeptForGood: false }) };
      const left = { ...this.get(key), ...changes };
      return ['announcement', ...Object.values(FIELDS).flat()].some((field) => left[field])
        ? this.#write(key, { ...changes, ...this.#markOf({}) }, own)
        : this.#write(key, { ...changes, ...without(['mark', 'customerUserId']) }, { ...own, lifeMs: HOUR });
    },

    saveTemporaryAccess: (user, temporary) => {
      const before = this.get(user.userKey).temporary;
      if (before && before.revision !== temporary.revision - 1) return undefined;
      return this.#write(user.userKey, { temporary, ...this.#markOf(user) });
    },

    saveProvisionalAccess: (user, state, over) => {
      const { provisional, erasedAt } = this.get(user.userKey);
      if (provisional?.revision !== over.provisional?.revision || erasedAt !== over.erasedAt) return undefined;
      return this.#write(user.userKey, {
        provisional: { ...state, revision: state.revision + 1 },
        ...this.#markOf(user),
      });
    },

    saveBotsiState: (user, botsi, replacing) => {
      if ((this.get(user.userKey).botsi?.savedAt ?? 0) !== replacing) return undefined;
      const isKeptForGood = mayStillGiveAccess(botsi, this.#now(), this.#settings);
      return this.#write(
        user.userKey,
        { botsi, ...withoutUndefined({ customerUserId: user.customerUserId }), ...this.#markOf(user) },
        { isKeptForGood },
      );
    },
    saveBotsiLink: (key, link) => this.#write(key, { ...withoutUndefined(link), allSettled: undefined }),
    linkedProfileKeys: (key) => this.#keysWhere(({ linkedUserKey }) => linkedUserKey === key).sort(),
    getTokenUser: (tokenKey) => this.#tokenUsers.get(tokenKey),
    saveTokenUser: (tokenKey, user) => {
      if ((this.#tokenUsers.get(tokenKey)?.validatedAt ?? 0) <= user.validatedAt) this.#tokenUsers.set(tokenKey, user);
    },
    addUserOfToken: (tokenKey, key) => {
      this.#usersOfTokens.set(tokenKey, new Set(this.#usersOfTokens.get(tokenKey)).add(key));
    },
    usersOfToken: (tokenKey) => {
      const listed = [...(this.#usersOfTokens.get(tokenKey) ?? [])].sort();
      return [...new Set([...listed, this.#tokenUsers.get(tokenKey)?.userKey].filter(Boolean))];
    },
    getAppleData: (tokenKey) => this.#appleData.get(tokenKey),
    saveAppleData: (tokenKey, stored) => {
      const isNext = (this.#appleData.get(tokenKey)?.revision ?? stored.revision - 1) === stored.revision - 1;
      if (isNext) this.#appleData.set(tokenKey, stored);
      return isNext;
    },
    getOriginalOf: (key) => this.#originals.get(key),
    saveOriginalOf: (key, originalId) => void this.#originals.set(key, originalId),
    wasForwarded: (id) => this.#forwardedUntil.get(id) > this.#now(),
    noteForwarded: (id) => void this.#forwardedUntil.set(id, Math.ceil(this.#now() / 1000) * 1000 + 30 * DAY),
    eraseTokenUser: (key) => {
      for (const users of this.#usersOfTokens.values()) users.delete(key);
      for (const [tokenKey, { userKey }] of this.#tokenUsers) if (userKey === key) this.#tokenUsers.delete(tokenKey);
    },
  };
}
