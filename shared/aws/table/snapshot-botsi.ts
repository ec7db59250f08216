import type { BotsiStorage } from '../../ports/snapshot-store.ts';
import { mayStillGiveAccess } from '../../rules/access/botsi/source.ts';
import { toBotsiAttributes } from '../../rules/access/botsi/stored.ts';
import { settings } from '../environment.ts';
import { toTtl } from './layout.ts';
import { lookUp } from './lookup-index.ts';
import { absentIn, markOf, ttlIn, writeOrRead, writeSnapshot } from './snapshot-item.ts';
import { addUserOfToken, eraseTokenUser, getTokenUser, saveTokenUser, usersOfToken } from './token-users.ts';

/** A far date stands in for "never expires", so that `if_not_exists` can choose it. */
const NEVER = toTtl(Date.UTC(9999, 0));

const linkedProfilesKey = (userKey: string): string => `botsi-profiles#${userKey}`;

export const botsiStorage: BotsiStorage = {
  // Botsi cannot be asked without the stored request, so a state that gives access, or may, never expires.
  saveBotsiState(user, state, replacing) {
    const keepUntil = mayStillGiveAccess(state, Date.now(), settings) ? NEVER : undefined;
    const attributes = { ...toBotsiAttributes(state), keepUntil };
    return writeSnapshot(user.userKey, {
      // The id is stored also without a mark, since a store's notification names no user and may call for an event.
      set: { ...attributes, customerUserId: user.customerUserId, ...markOf(user) },
      remove: absentIn(attributes),
      ttl: keepUntil,
      ...(replacing === 0
        ? { condition: 'attribute_not_exists(botsiSavedAt) OR #ttl <= :now', values: { ':now': ttlIn(0) } }
        : { condition: 'botsiSavedAt = :replacing', values: { ':replacing': replacing } }),
    });
  },

  // Purchases that were sent under the profile's id become the user's, and some may be undecided.
  saveBotsiLink(key, { botsiProfileId, customerUserId, linkedUserKey }) {
    const indexed = linkedUserKey && { lookupKey: linkedProfilesKey(linkedUserKey), lookupSort: key };
    return writeOrRead(key, {
      set: { botsiProfileId, customerUserId, linkedUserKey, ...indexed },
      remove: ['allSettled'],
    });
  },

  linkedProfileKeys: async (userKey) => (await lookUp(linkedProfilesKey(userKey))).map(({ lookupSort }) => lookupSort),

  getTokenUser,
  saveTokenUser,
  addUserOfToken,
  usersOfToken,
  eraseTokenUser,
};
