// The names and keys that several kinds of item in the gateway's one DynamoDB table share. Every item has a partition
// key, `pk`, and a sort key, `sk`. `docs/architecture.md` lists all the kinds of item.

import type { ProviderName } from '../../contract/stores.ts';

/** The `formatVersion` that every stored item carries, so that a later release can tell how to read it. */
export const FORMAT = 1;

/** The attribute that holds the time, in epoch seconds, after which an item counts as deleted. See `expiry.ts`. */
export const TTL_ATTRIBUTE = 'ttl';

/**
 * The table's two global secondary indexes. An item is in an index only if it has that index's key attributes. Both
 * hold only keys, so no token is copied into them, and a caller that needs an item's current state reads it from the
 * table.
 */
export const indexes = {
  /** Finds purchases by status, a user's tokens and Botsi profiles, and the user who has an Adapty profile. */
  lookup: { name: 'lookup', partitionKey: 'lookupKey', sortKey: 'lookupSort' },
  /** Finds whatever waits for a time: purchases for the sweep, parked purchases, and users who are due for a sync. */
  due: { name: 'due', partitionKey: 'dueShard', sortKey: 'dueSort' },
} as const;

/** The partition key of a user's snapshot, purchases and history. */
export const userPartition = (userKey: string): string => `user#${userKey}`;
export const userKeyIn = (partition: string): string => partition.slice(userPartition('').length);

/** The partition key of what is stored about a token, such as its ownership and its users. */
export const tokenPartition = (tokenKey: string): string => `token#${tokenKey}`;
export const tokenKeyIn = (partition: string): string => partition.slice(tokenPartition('').length);

/** Converts epoch milliseconds to the epoch seconds of a `ttl`. It rounds up, so that no item expires early. */
export const toTtl = (time: number): number => Math.ceil(time / 1000);

export const healthPartition = (provider: ProviderName): string => `health#${provider}`;
export const SELF_CHECK_PARTITION = 'health#self-check';
export const TRAFFIC_PARTITION = 'health#traffic';
export const DELIVERY_HEALTH_PARTITION = 'health#deliveries';
