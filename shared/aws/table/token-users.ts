import * as z from 'zod/mini';
import type { TokenUser } from '../../ports/snapshot-store.ts';
import { deleteItem, getItem, type Key, queryItems, updateItem } from './item-calls.ts';
import { FORMAT } from './layout.ts';
import { lookUp } from './lookup-index.ts';

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), userKey: z.string(), validatedAt: z.number() });

const keyOf = (tokenKey: string): Key => ({ pk: `token#${tokenKey}`, sk: 'holder' });
const LISTED = 'user#';
const listedKeyOf = (tokenKey: string, userKey: string): Key => ({ ...keyOf(tokenKey), sk: LISTED + userKey });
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

export async function addUserOfToken(tokenKey: string, userKey: string): Promise<void> {
  await updateItem(
    listedKeyOf(tokenKey, userKey),
    'SET formatVersion = :format, lookupKey = :lookupKey, lookupSort = :tokenKey',
    {
      values: { ':format': FORMAT, ':lookupKey': lookupKeyOf(userKey), ':tokenKey': tokenKey },
    },
  );
}

/** Release 0.2.0 listed nobody, and kept only the latest user. */
export async function usersOfToken(tokenKey: string): Promise<string[]> {
  const values = { ':token': keyOf(tokenKey).pk, ':listed': LISTED };
  const [listed, latest] = await Promise.all([
    queryItems({ keyCondition: 'pk = :token AND begins_with(sk, :listed)', values }),
    getTokenUser(tokenKey),
  ]);
  return [
    ...new Set([...listed.map(({ sk }) => String(sk).slice(LISTED.length)), ...(latest ? [latest.userKey] : [])]),
  ];
}

export async function eraseTokenUser(userKey: string): Promise<void> {
  const isStillTheirs = { condition: 'userKey = :userKey', values: { ':userKey': userKey } };
  const hits = await lookUp(lookupKeyOf(userKey));
  await Promise.all(
    [...new Set(hits.map(({ lookupSort }) => lookupSort))].flatMap((tokenKey) => [
      deleteItem(keyOf(tokenKey), isStillTheirs),
      deleteItem(listedKeyOf(tokenKey, userKey)),
    ]),
  );
}
