// The real storage code on a table in memory.
import { afterEach, beforeEach, vi } from 'vitest';
import { createDueUsers } from '../../shared/aws/table/access/due-users.ts';
import { createSnapshotStore } from '../../shared/aws/table/access/snapshot-store.ts';
import { createHealthStore } from '../../shared/aws/table/health/health-store.ts';
import { createBacklog } from '../../shared/aws/table/purchases/backlog.ts';
import { createOwnershipStore } from '../../shared/aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../../shared/aws/table/purchases/purchase-records.ts';
import { openStorage } from '../../shared/aws/table/storage.ts';
import { MemoryTable, tableThrough } from '../support/memory-table.ts';
import { START, settings } from './samples.ts';

/** `calls` lists the methods of the table that the stores have called. */
export function newStores() {
  const [memory, calls] = [new MemoryTable(), []];
  const table = tableThrough(async (method, given) => calls.push(method) && memory[method](...given));
  const storage = openStorage(table, { settings, now: () => Date.now() });
  return {
    memory,
    calls,
    records: createPurchaseRecords(storage),
    ownerships: createOwnershipStore(storage),
    backlog: createBacklog(storage),
    health: createHealthStore(storage),
    snapshots: createSnapshotStore(storage),
    dueUsers: createDueUsers(storage),
  };
}

/** Empty stores for each test, with the clock stopped at `START`. */
export function useStores() {
  const stores = {};
  beforeEach(() => {
    vi.setSystemTime(START);
    Object.assign(stores, newStores());
  });
  afterEach(() => vi.useRealTimers());
  return stores;
}

/** What expires meanwhile stays in the table, as it may in DynamoDB. */
export const passTime = (ms) => vi.setSystemTime(Date.now() + ms);
