import * as z from 'zod/mini';
import type { TokenUser } from '../../ports/snapshot-store.ts';
import { deleteItem, getItem, type Key, updateItem } from './item-calls.ts';
import { FORMAT } from './layout.ts';
import { lookUp } from './lookup-index.ts';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), userKey: z.string(), validatedAt: z.number() });

const keyOf = (tokenKey: string): Key => ({ pk: `token#${tokenKey}`, sk: 'holder' });
const lookupKeyOf = (userKey: string): string => `holds#${userKey}`;

export async function getTokenUser(tokenKey: string): Promise<TokenUser | undefined> {
  const item = await getItem(keyOf(tokenKey));
  return item && itemSchema.parse(item);
}

export async function saveTokenUser(tokenKey: string, { userKey, validatedAt }: TokenUser): Promise<void> {
  const changes = 'userKey = :userKey, validatedAt = :at, lookupKey = :lookupKey, lookupSort = :tokenKey';
  await updateItem(keyOf(tokenKey), `SET formatVersion = :format, ${changes}`, {
    condition: 'attribute_not_exists(validatedAt) OR validatedAt <= :at',
    values: {
      ':format': FORMAT,
      ':userKey': userKey,
      ':at': validatedAt,
      ':lookupKey': lookupKeyOf(userKey),
      ':tokenKey': tokenKey,
    },
  });
}

export async function eraseTokenUser(userKey: string): Promise<void> {
  const isStillTheirs = { condition: 'userKey = :userKey', values: { ':userKey': userKey } };
  const hits = await lookUp(lookupKeyOf(userKey));
  await Promise.all(hits.map(({ lookupSort }) => deleteItem(keyOf(lookupSort), isStillTheirs)));
}
