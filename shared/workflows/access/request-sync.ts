// A write that may change a user's access marks them for a look. The sweep finds every mark within a minute, and a
// message to the access worker only makes the look come sooner.

import { userKeyOf } from '../../contract/purchase-id.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';

export type SnapshotPorts = Uses<'snapshots' | 'accessQueue'>;

export const userNamed = (customerUserId: string): SnapshotUser & { customerUserId: string } => ({
  customerUserId,
  userKey: userKeyOf(customerUserId),
});

/** Waits for a write, and tells the access worker if it has left the user marked. */
export async function enqueueIfDirty<Written extends Snapshot | undefined>(
  { accessQueue, log }: Uses<'accessQueue'>,
  { userKey, skipsDirtyFlag }: SnapshotUser,
  writing: Promise<Written>,
): Promise<Written> {
  const written = await writing;
  if (written?.dirtyFlag && !skipsDirtyFlag)
    await accessQueue
      .send(userKey)
      .catch((error) => log.error('A user could not be queued; sweep will queue them', error));
  return written;
}

/** For a change that no write has shown. */
export const requestSync = (ports: SnapshotPorts, user: SnapshotUser): Promise<Snapshot> =>
  enqueueIfDirty(ports, user, ports.snapshots.markDirty(user));

/** For a `catch`, where the caller has an answer to give whether or not the snapshot was stored. */
export const logUnsaved =
  ({ log }: Runtime) =>
  (error: unknown): undefined => {
    log.error('A snapshot could not be stored', error);
  };
