import { createAppleStorage } from '../../aws/table/access/apple-data.ts';
import { createSnapshotStore } from '../../aws/table/access/snapshot-store.ts';
import { createTokenUsers } from '../../aws/table/access/token-users.ts';
import { createPurchaseRecords } from '../../aws/table/purchases/purchase-records.ts';
import type { Ports } from '../../ports/ports.ts';
import { storage } from './storage.ts';

/**
 * The storage from which a user's access is worked out: their snapshot and purchases, and what is known about the
 * tokens of those. A function that needs only some of the four makes those itself, to keep the rest out of its bundle.
 */
export const accessStorage: Pick<Ports, 'snapshots' | 'records' | 'tokenUsers' | 'appleData'> = {
  snapshots: createSnapshotStore(storage),
  records: createPurchaseRecords(storage),
  tokenUsers: createTokenUsers(storage),
  appleData: createAppleStorage(storage),
};
