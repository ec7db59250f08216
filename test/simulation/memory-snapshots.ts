// The snapshot store in memory. test/conformance/ holds it to the same behaviour as the real one.
import { mayStillGiveAccess } from '../../shared/rules/access/botsi-retention.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const NO_ADAPTY_PART = { adapty: undefined, dueAt: undefined, lastSendAt: undefined, allSettled: undefined };
const NO_ADAPTY_TIMES = { adaptyTimestamp: 0, adaptySavedAt: 0 };

const withoutUndefined = (fields) =>
  Object.fromEntries(Object.entries(fields).filter(([, each]) => each !== undefined));
const digitsOf = (profileId) => profileId?.toLowerCase().replaceAll('-', '');

export class MemorySnapshots {
  /** By key: the `snapshot`, and beside it what the store keeps to itself. */
  #items = new Map();
  #holders = new Map();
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
    this.#items.set(key, { ...item, expiresAt, snapshot: { ...item.snapshot, ...changes } });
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

  /** The users whose feed needs the access worker, earliest first. */
  dueUsers() {
    const due = this.#keysWhere(({ feed }) => feed && (!feed.isPublished || feed.lookAt !== null)).map((userKey) => {
      const { isPublished, occurredAt, lookAt, waitingFor } = this.get(userKey).feed;
      return isPublished ? { userKey, at: lookAt, waitingFor } : { userKey, at: occurredAt, waitingFor: null };
    });
    return due.sort((a, b) => a.at - b.at || a.userKey.localeCompare(b.userKey));
  }

  get = (key) => this.#item(key).snapshot;

  port = {
    get: this.get,
    getMany: (keys) => new Map(keys.map((key) => [key, this.get(key)])),

    saveAdaptyProfile: (key, { profileId, timestamp, levels }, asOf) => {
      const { snapshot, adaptyTimestamp } = this.#item(key);
      const stamp = timestamp ?? asOf;
      if (adaptyTimestamp > stamp || snapshot.erasedAt > asOf) return snapshot;
      const earlierLevels = snapshot.adapty?.levels ?? [];
      const profileSeenAt = Math.max(this.#now(), stamp);
      const adapty = { ...snapshot.adapty, asOf, levels, profileId, earlierLevels, profileSeenAt };
      return this.#write(key, { adapty }, { adaptyTimestamp: stamp, adaptySavedAt: this.#now() });
    },
    saveNoAdaptyProfile: (key, asOf) => {
      const { snapshot, adaptySavedAt } = this.#item(key);
      const isErasureMark = !snapshot.adapty && snapshot.erasedAt >= asOf - HOUR;
      if (adaptySavedAt > asOf || snapshot.erasedAt > asOf || isErasureMark) return snapshot;
      const adapty = { profileSeenAt: 0, ...snapshot.adapty, asOf, levels: [] };
      return this.#write(key, { adapty }, { adaptySavedAt: asOf });
    },
    saveForcedExpiries: (key, forcedExpiries) => {
      const { adapty } = this.get(key);
      return adapty ? this.#write(key, { adapty: { ...adapty, forcedExpiries } }) : this.get(key);
    },
    markOutdated: (key) => this.#note(key, { dueAt: this.#now() }),
    userKeyOfAdaptyProfile: (id) => this.#keysWhere(({ adapty }) => digitsOf(adapty?.profileId) === digitsOf(id))[0],

    noteSend: (key, lastSendAt) => this.#note(key, { lastSendAt }),
    saveAllSettled: (key, allSettled) => void this.#note(key, { allSettled }),

    saveFeed: (key, feed, { replacing, customerUserId }) =>
      this.get(key).feed?.revision === replacing
        ? this.#write(key, withoutUndefined({ feed, customerUserId }))
        : undefined,
    dropFeed: (key, replacing) =>
      this.get(key).feed?.revision === replacing
        ? this.#write(key, { feed: undefined, customerUserId: undefined }, { lifeMs: HOUR })
        : undefined,

    eraseAdaptyLevels: (key) => {
      const { feed, temporary, botsiProfileId, botsi } = this.get(key);
      const erasure = { ...NO_ADAPTY_PART, erasedAt: this.#now() };
      if (feed || temporary || botsiProfileId || botsi) this.#note(key, erasure, NO_ADAPTY_TIMES);
      else this.#write(key, erasure, { ...NO_ADAPTY_TIMES, lifeMs: HOUR });
    },
    erase: (key) => {
      for (const [tokenKey, { userKey }] of this.#holders) if (userKey === key) this.#holders.delete(tokenKey);
      const { feed, customerUserId } = this.get(key);
      this.#items.delete(key);
      this.#write(key, { feed, customerUserId, erasedAt: this.#now() }, feed ? {} : { lifeMs: HOUR });
    },

    saveTemporaryAccess: (key, temporary) => {
      const before = this.get(key).temporary;
      return !before || before.revision === temporary.revision - 1 ? this.#write(key, { temporary }) : undefined;
    },

    saveBotsiPart: (key, botsi, replacing) => {
      if ((this.get(key).botsi?.savedAt ?? 0) !== replacing) return undefined;
      return this.#write(key, { botsi }, { isKeptForGood: mayStillGiveAccess(botsi, this.#now(), this.#settings) });
    },
    saveBotsiLink: (key, link) => this.#write(key, { ...withoutUndefined(link), allSettled: undefined }),
    linkedProfileKeys: (key) => this.#keysWhere(({ linkedUserKey }) => linkedUserKey === key).sort(),
    getTokenHolder: (tokenKey) => this.#holders.get(tokenKey),
    saveTokenHolder: (tokenKey, holder) => {
      if ((this.#holders.get(tokenKey)?.validatedAt ?? 0) <= holder.validatedAt) this.#holders.set(tokenKey, holder);
    },
  };
}
