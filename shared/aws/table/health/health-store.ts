import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import type { ProviderName } from '../../../contract/stores.ts';
import { giveUpAfter } from '../../../lib/give-up-after.ts';
import { SECOND } from '../../../lib/time.ts';
import type { HealthStore } from '../../../ports/health.ts';
import { HEALTH_CACHE_MS, HEALTHY, healthSchema, type ProviderHealth } from '../../../rules/health/provider-health.ts';
import { any, compare, isAbsent } from '../conditions.ts';
import { FORMAT, healthPartition } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import { fromStored, toStored } from '../stored-names.ts';
import type { Key } from '../table.ts';

/** Every caller waits for this read now and then, and can do without it. */
const LONGEST_READ_MS = 400;
const LONGEST_WRITE_MS = SECOND;
const RETRY_AFTER_FAULT_MS = 2 * SECOND;

const itemSchema = z.extend(healthSchema, { formatVersion: z.literal(FORMAT) });

const keyOf = (provider: ProviderName): Key => ({ pk: healthPartition(provider), sk: 'health' });

interface Copy {
  health: ProviderHealth;
  /** When the table is next read. */
  expiresAt: number;
  isTableFailing: boolean;
  loading?: Promise<unknown> | undefined;
}

const noCopy = (): Copy => ({ health: HEALTHY, expiresAt: 0, isTableFailing: false });

/** The store keeps a copy of each provider's health, so an instance of a function should make only one store. */
export function createHealthStore({ table, log, now }: StorageContext): HealthStore {
  const copies: Record<ProviderName, Copy> = { adapty: noCopy(), botsi: noCopy() };

  function keep(provider: ProviderName, health: ProviderHealth, knownAt: number): ProviderHealth {
    const copy = copies[provider];
    // A slow read must not undo a write that this instance has made since it began.
    const expiresAt = knownAt + HEALTH_CACHE_MS;
    if (copy.isTableFailing || expiresAt >= copy.expiresAt || health.revision > copy.health.revision)
      Object.assign(copy, { health, expiresAt, isTableFailing: false });
    return health;
  }

  async function read(provider: ProviderName): Promise<ProviderHealth> {
    const startedAt = now();
    const item = await table.get(keyOf(provider));
    return keep(provider, item ? itemSchema.parse(fromStored(item)) : HEALTHY, startedAt);
  }

  async function refresh(provider: ProviderName): Promise<void> {
    const copy = copies[provider];
    try {
      await giveUpAfter(LONGEST_READ_MS, read(provider));
    } catch (error) {
      log.error("The provider's health could not be read", error, { provider });
      Object.assign(copy, { expiresAt: now() + RETRY_AFTER_FAULT_MS, isTableFailing: true });
    }
    copy.loading = undefined;
  }

  return {
    read,

    async recent(provider) {
      const copy = copies[provider];
      if (copy.expiresAt <= now()) copy.loading ??= refresh(provider);
      await copy.loading;
      return copy.health;
    },

    async put(provider, next) {
      if (copies[provider].isTableFailing) throw new Error('The table did not answer a moment ago');
      const writeId = randomUUID();
      const write = table.put(
        { ...toStored(next), ...keyOf(provider), formatVersion: FORMAT, writeId },
        any(isAbsent('pk'), compare('revision', '=', next.revision - 1), compare('writeId', '=', writeId)),
      );
      const isWritten = await giveUpAfter(LONGEST_WRITE_MS, write);
      if (isWritten) keep(provider, next, now());
      return isWritten;
    },
  };
}
