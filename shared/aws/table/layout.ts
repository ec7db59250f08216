import type { ProviderName } from '../../contract/stores.ts';

/** Every stored item carries this, so that a later release can tell how to read it. */
export const FORMAT = 1;

/** Epoch seconds after which an item counts as deleted. See `expiry.ts`. */
export const TTL_ATTRIBUTE = 'ttl';

/** Both indexes are sparse and hold keys only: a hit is confirmed against the table, and no token is copied. */
export const indexes = {
  /** Purchases by status, a user's token claims, and the user behind an Adapty profile id. */
  lookup: { name: 'lookup', partitionKey: 'lookupKey', sortKey: 'lookupSort' },
  /** Whatever waits for a moment in time: purchases for the sweep, parked purchases, and users whose access may change. */
  due: { name: 'due', partitionKey: 'dueShard', sortKey: 'dueSort' },
} as const;

export const userPartition = (userKey: string): string => `user#${userKey}`;
export const userKeyIn = (partition: string): string => partition.slice(userPartition('').length);

export const toTtl = (time: number): number => Math.ceil(time / 1000);

export const healthPartition = (provider: ProviderName): string => `health#${provider}`;
export const SELF_CHECK_PARTITION = 'health#self-check';
export const DELIVERY_HEALTH_PARTITION = 'health#deliveries';
