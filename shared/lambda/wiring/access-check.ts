import { accessQueue } from '../../aws/access-queue.ts';
import { createAppleStorage } from '../../aws/table/access/apple-data.ts';
import { createSnapshotStore } from '../../aws/table/access/snapshot-store.ts';
import { createTokenUsers } from '../../aws/table/access/token-users.ts';
import { createPurchaseRecords } from '../../aws/table/purchases/purchase-records.ts';
import { sharedTimeLimit } from '../../lib/give-up-after.ts';
import type { AccessPorts } from '../../workflows/access/check-context.ts';
import { health } from './health.ts';
import { providers } from './providers.ts';
import { runtime } from './runtime.ts';
import { storage } from './storage.ts';

const records = createPurchaseRecords(storage);
const snapshots = createSnapshotStore(storage);
const tokenUsers = createTokenUsers(storage);
const appleData = createAppleStorage(storage);

/**
 * How long an access check waits for one call to the table. The wait is short because a customer's page is waiting for
 * the check, and a provider can still say yes without the table.
 */
const LONGEST_TABLE_WAIT_MS = 1500;

/**
 * Makes the ports for one request that checks access. Once one call to the table has timed out, the request's later
 * calls fail at once, so that it waits for a hanging table only once. Each request therefore needs ports of its own.
 */
export function accessCheckPorts(): AccessPorts {
  const limited = sharedTimeLimit(LONGEST_TABLE_WAIT_MS);
  return {
    ...runtime,
    snapshots: limited(snapshots),
    tokenUsers: limited(tokenUsers),
    appleData: limited(appleData),
    records: limited(records),
    providers,
    health,
    accessQueue,
  };
}
