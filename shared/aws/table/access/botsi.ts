import type { BotsiStorage } from '../../../ports/access.ts';
import { mayStillGiveAccess } from '../../../rules/access/botsi/source.ts';
import { areUnchanged } from '../conditions.ts';
import { toTtl } from '../layout.ts';
import { lookUp } from '../lookup-index.ts';
import type { StorageContext } from '../storage.ts';
import { toBotsiAttributes } from './botsi-attributes.ts';
import { absentIn, dirtyAttributesOf, writeOrRead, writeSnapshot } from './snapshot-item.ts';

/** A far date stands in for "never expires", because every write copies `keepUntil`, if there is one, into the item's `ttl`. */
const NEVER = toTtl(Date.UTC(9999, 0));

const linkedProfilesKey = (userKey: string): string => `botsi-profiles#${userKey}`;

export function createBotsiStorage(storage: StorageContext): BotsiStorage {
  const { table, settings, now } = storage;
  return {
    // Botsi cannot be asked without the stored request, so a state that gives access, or may, never expires.
    saveBotsiState(user, state, replacing) {
      const keepUntil = mayStillGiveAccess(state, now(), settings) ? NEVER : undefined;
      const attributes = { ...toBotsiAttributes(state), keepUntil };
      return writeSnapshot(storage, user.userKey, {
        // The id is stored also without a mark, since a store's notification names no user and may call for an event.
        set: { ...attributes, customerUserId: user.customerUserId, ...dirtyAttributesOf(user, now()) },
        remove: absentIn(attributes),
        ttl: keepUntil,
        condition: areUnchanged({ botsiSavedAt: replacing === 0 ? undefined : replacing }),
      });
    },

    // Purchases that were sent under the profile's id become the user's, and some may be undecided.
    saveBotsiLink(key, { botsiProfileId, customerUserId, linkedUserKey }) {
      const indexed = linkedUserKey && { lookupKey: linkedProfilesKey(linkedUserKey), lookupSort: key };
      return writeOrRead(storage, key, {
        set: { botsiProfileId, customerUserId, linkedUserKey, ...indexed },
        remove: ['allSettled'],
      });
    },

    linkedProfileKeys: async (userKey) =>
      (await lookUp(table, linkedProfilesKey(userKey))).map(({ lookupSort }) => lookupSort),
  };
}
