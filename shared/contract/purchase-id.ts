// Makes the user keys and token keys under which items are stored, and the purchase ids that join the two.

import { HASH_LENGTH, shortHash } from '../lib/short-hash.ts';
import type { Store } from './stores.ts';

const PREFIX = 'pur_';

/**
 * The user key: a hash that stands for a user in the table and in purchase ids, so that neither spells out their id.
 */
export const userKeyOf = (customerUserId: string): string => shortHash('user', customerUserId);

/** The user key for purchases that name only a Botsi profile, and no user id. */
export const botsiProfileKeyOf = (profileId: string): string => shortHash('botsi-profile', profileId.toLowerCase());

/** The token key: a hash that stands for a store's token, so that no key or id spells out the token. */
export const tokenKeyOf = (store: Store, token: string): string => shortHash('token', store, token);

/**
 * A purchase's id is the user key followed by the token key. The id alone therefore leads to both the purchase's record
 * and the token's ownership, and submitting the same token for the same user always gives the same id.
 */
export const purchaseIdOf = (userKey: string, store: Store, token: string): string =>
  PREFIX + userKey + tokenKeyOf(store, token);

export const userKeyInId = (id: string): string => id.slice(PREFIX.length, -HASH_LENGTH);
export const tokenKeyInId = (id: string): string => id.slice(-HASH_LENGTH);

export const PURCHASE_ID = new RegExp(`^${PREFIX}[0-9a-f]{${2 * HASH_LENGTH}}$`);
