// Writes Botsi's part of a user's snapshot, which is one DynamoDB item, and the links between users and Botsi profiles.
// A backend can submit a purchase with a Botsi profile's id in place of a user's. What it gives is then kept in a
// snapshot under the profile's own key, and the link says which user that profile belongs to.

import type { BotsiStorage } from '../../../ports/access.ts';
import { mayStillGiveAccess } from '../../../rules/access/botsi/source.ts';
import { areUnchanged } from '../conditions.ts';
import { toTtl } from '../layout.ts';
import { lookUp } from '../lookup-index.ts';
import type { StorageContext } from '../storage.ts';
import { toBotsiAttributes } from './botsi-attributes.ts';
import { absentIn, dirtyAttributesOf, writeAndGetSnapshot, writeSnapshot } from './snapshot-item.ts';

/**
 * The `keepUntil` of a snapshot that must never expire: the year 9999, in epoch seconds. An ordinary write to a
 * snapshot sets its `ttl`: to `keepUntil` if the item has that attribute, and otherwise to some months from now. A far
 * date in `keepUntil` therefore survives the writes of other sources, where merely removing `ttl` would not.
 */
const NEVER = toTtl(Date.UTC(9999, 0));

/** The key under which the table's `lookup` index finds the Botsi profiles that are linked to a user. */
const linkedProfilesKey = (userKey: string): string => `botsi-profiles#${userKey}`;

/** Makes the Botsi methods of the snapshot store. `BotsiStorage` says what each one promises. */
export function createBotsiStorage(storage: StorageContext): BotsiStorage {
  const { table, settings, now } = storage;
  return {
    // Stores the state, unless someone else has written since the caller read it. `replacing` is the `savedAt` of the
    // state that the caller read, or 0 if there was none.
    saveBotsiState(user, state, replacing) {
      // A snapshot never expires while its Botsi state gives access, or may do so. A recheck needs the request that is
      // stored in the state, so the gateway could not get a lost state back from Botsi.
      const keepUntil = mayStillGiveAccess(state, now(), settings) ? NEVER : undefined;
      const attributes = { ...toBotsiAttributes(state), keepUntil };
      return writeSnapshot(storage, user.userKey, {
        // The user's id is stored even if `user.skipsDirtyFlag` leaves the dirty attributes out. A store's notification
        // may later cause an event, which needs the id, and the notification does not name the user.
        set: { ...attributes, customerUserId: user.customerUserId, ...dirtyAttributesOf(user, now()) },
        remove: absentIn(attributes),
        ttl: keepUntil,
        condition: areUnchanged({ botsiSavedAt: replacing === 0 ? undefined : replacing }),
      });
    },

    // Stores one end of a link. `key` is either the user's, to store `botsiProfileId` and `customerUserId`, or the
    // profile's, to store `linkedUserKey`. Only the profile's end is indexed, for `linkedProfileKeys`.
    saveBotsiLink(key, { botsiProfileId, customerUserId, linkedUserKey }) {
      const indexed = linkedUserKey && { lookupKey: linkedProfilesKey(linkedUserKey), lookupSort: key };
      return writeAndGetSnapshot(storage, key, {
        set: { botsiProfileId, customerUserId, linkedUserKey, ...indexed },
        // `allSettled` says that none of the user's purchases is undecided. That may no longer be true, because the
        // link makes the purchases that were submitted under the profile's id theirs too.
        remove: ['allSettled'],
      });
    },

    linkedProfileKeys: async (userKey) =>
      (await lookUp(table, linkedProfilesKey(userKey))).map(({ lookupSort }) => lookupSort),
  };
}
