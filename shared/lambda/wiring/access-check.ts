import { accessQueue } from '../../aws/access-queue.ts';
import { sharedTimeLimit } from '../../lib/give-up-after.ts';
import type { AccessPorts } from '../../workflows/access/check-context.ts';
import { accessStorage } from './access-storage.ts';
import { health } from './health.ts';
import { providers } from './providers.ts';
import { runtime } from './runtime.ts';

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
  const { snapshots, records, tokenUsers, appleData } = accessStorage;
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
