import * as z from 'zod/mini';
import type { TokenUsers } from '../../../ports/access.ts';
import { compare, isAbsentOr } from '../conditions.ts';
import { FORMAT } from '../layout.ts';
import { lookUp } from '../lookup-index.ts';
import { queryAll, type StorageContext } from '../storage.ts';
import type { Item, Key } from '../table.ts';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), userKey: z.string(), validatedAt: z.number() });

const keyOf = (tokenKey: string): Key => ({ pk: `token#${tokenKey}`, sk: 'holder' });
const USER_PREFIX = 'user#';
const userKeyUnder = (tokenKey: string, userKey: string): Key => ({ ...keyOf(tokenKey), sk: USER_PREFIX + userKey });
const lookupKeyOf = (userKey: string): string => `holds#${userKey}`;

/** Both kinds of item are indexed by their user, so that an erasure finds them. */
const about = (tokenKey: string, userKey: string): Item => ({
  formatVersion: FORMAT,
  lookupKey: lookupKeyOf(userKey),
  lookupSort: tokenKey,
});

export function createTokenUsers({ table }: StorageContext): TokenUsers {
  const getTokenUser: TokenUsers['getTokenUser'] = async (tokenKey) => {
    const item = await table.get(keyOf(tokenKey));
    return item && itemSchema.parse(item);
  };

  return {
    getTokenUser,

    async saveTokenUser(tokenKey, { userKey, validatedAt }) {
      await table.update(keyOf(tokenKey), {
        set: { ...about(tokenKey, userKey), userKey, validatedAt },
        condition: isAbsentOr('validatedAt', '<=', validatedAt),
      });
    },

    async addUserOfToken(tokenKey, userKey) {
      await table.update(userKeyUnder(tokenKey, userKey), { set: about(tokenKey, userKey) });
    },

    // Release 0.2.0 listed nobody, and kept only the latest user.
    async usersOfToken(tokenKey) {
      const [listed, latest] = await Promise.all([
        queryAll(table, { partition: keyOf(tokenKey).pk, range: { prefix: USER_PREFIX } }),
        getTokenUser(tokenKey),
      ]);
      return [
        ...new Set([
          ...listed.map(({ sk }) => String(sk).slice(USER_PREFIX.length)),
          ...(latest ? [latest.userKey] : []),
        ]),
      ];
    },

    async eraseTokenUser(userKey) {
      const hits = await lookUp(table, lookupKeyOf(userKey));
      await Promise.all(
        [...new Set(hits.map(({ lookupSort }) => lookupSort))].flatMap((tokenKey) => [
          table.delete(keyOf(tokenKey), compare('userKey', '=', userKey)),
          table.delete(userKeyUnder(tokenKey, userKey)),
        ]),
      );
    },
  };
}
