// Stores each provider's health in one DynamoDB item, and caches it in this instance of the function. Health is
// consulted before calls to a provider, so a slow or failing table must not hold those calls up. Writes and the reads
// that refill the cache therefore have short time limits, and the cached health stays in use if such a read fails.

import * as z from 'zod/mini';
import type { ProviderName } from '../../../contract/stores.ts';
import { giveUpAfter } from '../../../lib/give-up-after.ts';
import { SECOND } from '../../../lib/time.ts';
import type { HealthStore } from '../../../ports/health.ts';
import { HEALTH_CACHE_MS, HEALTHY, healthSchema, type ProviderHealth } from '../../../rules/health/provider-health.ts';
import { any, compare, isAbsent } from '../conditions.ts';
import { FORMAT, healthPartition } from '../layout.ts';
import { idempotentPut, type StorageContext } from '../storage.ts';
import { fromStored, toStored } from '../stored-names.ts';
import type { Key } from '../table.ts';

/** How long a caller waits for the cache to be refilled. The wait is short, because the cached health will do. */
const LONGEST_READ_MS = 400;
const LONGEST_WRITE_MS = SECOND;
/** How long after a failed read the cached health is used without trying the table again. */
const RETRY_AFTER_FAULT_MS = 2 * SECOND;

const itemSchema = z.extend(healthSchema, { formatVersion: z.literal(FORMAT) });

const keyOf = (provider: ProviderName): Key => ({ pk: healthPartition(provider), sk: 'health' });

interface CachedHealth {
  health: ProviderHealth;
  /** When the cached health is too old, and the table is read again. */
  expiresAt: number;
  /** True from a failed read until the table answers again. */
  isTableFailing: boolean;
  /** The read that is under way, which concurrent callers share. */
  loading?: Promise<unknown> | undefined;
}

const emptyCache = (): CachedHealth => ({ health: HEALTHY, expiresAt: 0, isTableFailing: false });

/** Makes the health store. It holds the cache, so each instance of a function should make only one. */
export function createHealthStore({ table, log, now }: StorageContext): HealthStore {
  const caches: Record<ProviderName, CachedHealth> = { adapty: emptyCache(), botsi: emptyCache() };

  /** Caches health that was current at `knownAt`, unless the cache holds something newer, and returns that health. */
  function updateCache(provider: ProviderName, health: ProviderHealth, knownAt: number): ProviderHealth {
    const cache = caches[provider];
    const expiresAt = knownAt + HEALTH_CACHE_MS;
    // A slow read must not undo a write that this instance has made since the read began.
    const replacesCached =
      cache.isTableFailing || expiresAt >= cache.expiresAt || health.revision > cache.health.revision;
    if (replacesCached) Object.assign(cache, { health, expiresAt, isTableFailing: false });
    return health;
  }

  async function read(provider: ProviderName): Promise<ProviderHealth> {
    const startedAt = now();
    const item = await table.get(keyOf(provider));
    return updateCache(provider, item ? itemSchema.parse(fromStored(item)) : HEALTHY, startedAt);
  }

  /** Reads the table into the cache. It never throws: after a failure, the cache keeps the health that it has. */
  async function refillCache(provider: ProviderName): Promise<void> {
    const cache = caches[provider];
    try {
      await giveUpAfter(LONGEST_READ_MS, read(provider));
    } catch (error) {
      log.error("The provider's health could not be read", error, { provider });
      Object.assign(cache, { expiresAt: now() + RETRY_AFTER_FAULT_MS, isTableFailing: true });
    }
    cache.loading = undefined;
  }

  return {
    read,

    async recent(provider) {
      const cache = caches[provider];
      if (cache.expiresAt <= now()) cache.loading ??= refillCache(provider);
      await cache.loading;
      return cache.health;
    },

    async put(provider, next) {
      // Fail at once, so that the caller does not wait a second time for a table that has just failed a read.
      if (caches[provider].isTableFailing) throw new Error('The table did not answer a moment ago');
      // The write succeeds only over no item, or over the previous revision.
      const write = idempotentPut(
        table,
        { ...toStored(next), ...keyOf(provider), formatVersion: FORMAT },
        any(isAbsent('pk'), compare('revision', '=', next.revision - 1)),
      );
      const isWritten = await giveUpAfter(LONGEST_WRITE_MS, write);
      if (isWritten) updateCache(provider, next, now());
      return isWritten;
    },
  };
}
