// Stores the users for whom Botsi has validated each token. The partition `token#<token key>` has two kinds of item for
// that:
// - The item with the sort key `holder` names the token's last validated user. Botsi can transfer a purchase to whoever
//   validated it last, so a recheck for an earlier user would undo the transfer. This item lets the gateway avoid that.
// - One item with the sort key `user#<user key>` exists for each user to whom the token may give access. A store's
//   notification names only the token, and finds its users through these items.

import * as z from 'zod/mini';
import type { TokenUsers } from '../../../ports/access.ts';
import { compare, isAbsentOr } from '../conditions.ts';
import { FORMAT, tokenPartition } from '../layout.ts';
import { lookUp } from '../lookup-index.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Item, Key } from '../table.ts';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), userKey: z.string(), validatedAt: z.number() });

const lastUserItemKey = (tokenKey: string): Key => ({ pk: tokenPartition(tokenKey), sk: 'holder' });
const USER_PREFIX = 'user#';
const userItemKey = (tokenKey: string, userKey: string): Key => ({
  pk: tokenPartition(tokenKey),
  sk: USER_PREFIX + userKey,
});
/** The key under which the table's `lookup` index finds a user's tokens. */
const lookupKeyOf = (userKey: string): string => `holds#${userKey}`;

/** The attributes that both kinds of item have. They index the item by its user, so that an erasure finds it. */
const commonAttributes = (tokenKey: string, userKey: string): Item => ({
  formatVersion: FORMAT,
  lookupKey: lookupKeyOf(userKey),
  lookupSort: tokenKey,
});

export function createTokenUsers({ table }: StorageContext): TokenUsers {
  const getLastValidatedUser: TokenUsers['getLastValidatedUser'] = async (tokenKey) => {
    const item = await table.get(lastUserItemKey(tokenKey));
    return item && itemSchema.parse(item);
  };

  return {
    getLastValidatedUser,

    // The write does nothing if a later validation is stored already, since writes can arrive out of order.
    async saveLastValidatedUser(tokenKey, { userKey, validatedAt }) {
      await table.update(lastUserItemKey(tokenKey), {
        set: { ...commonAttributes(tokenKey, userKey), userKey, validatedAt },
        condition: isAbsentOr('validatedAt', '<=', validatedAt),
      });
    },

    async addUserOfToken(tokenKey, userKey) {
      await table.update(userItemKey(tokenKey, userKey), { set: commonAttributes(tokenKey, userKey) });
    },

    // The last validated user is included because release 0.2.0 stored only that item, and no item for each user.
    async usersOfToken(tokenKey) {
      const [userItems, lastUser] = await Promise.all([
        queryAll(table, { partition: tokenPartition(tokenKey), range: { prefix: USER_PREFIX } }),
        getLastValidatedUser(tokenKey),
      ]);
      return [
        ...new Set([
          ...userItems.map(({ sk }) => String(sk).slice(USER_PREFIX.length)),
          ...(lastUser ? [lastUser.userKey] : []),
        ]),
      ];
    },

    async eraseTokenUser(userKey) {
      const hits = await lookUp(table, lookupKeyOf(userKey));
      await Promise.all(
        [...new Set(hits.map(({ lookupSort }) => lookupSort))].flatMap((tokenKey) => [
          // The condition spares the item if the token's last validated user is someone else.
          table.delete(lastUserItemKey(tokenKey), compare('userKey', '=', userKey)),
          table.delete(userItemKey(tokenKey, userKey)),
        ]),
      );
    },
  };
}
