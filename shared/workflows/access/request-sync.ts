// Small helpers for the workflows that write to a snapshot, chiefly for getting the user synced afterwards. That takes
// two steps:
//
// 1. A write that may change the user's access sets their dirty flag, in the same write.
// 2. The writer enqueues the user for the access worker, with `writeThenEnqueue`.
//
// The sweep finds every dirty user within a minute, so step 2 only makes the sync come sooner. A crash between the two
// steps, or a lost message, cannot lose the change.

import { userKeyOf } from '../../contract/purchase-id.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';

export type SnapshotPorts = Uses<'snapshots' | 'accessQueue'>;

/** Pairs your backend's id for a user with the user key under which their snapshot is stored. */
export const userNamed = (customerUserId: string): SnapshotUser & { customerUserId: string } => ({
  customerUserId,
  userKey: userKeyOf(customerUserId),
});

/**
 * Waits for `writing`, a write to the user's snapshot, and enqueues the user if they are dirty afterwards. Returns the
 * write's result, which is undefined for a conditional write that stored nothing. A failure to enqueue is only logged.
 *
 * `skipsDirtyFlag` says that this write needs no sync, as when a sync makes it. Nobody is enqueued then.
 */
export async function writeThenEnqueue<Written extends Snapshot | undefined>(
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

/** Sets the dirty flag and enqueues the user. Use it when a sync is needed although there is nothing else to write. */
export const requestSync = (ports: SnapshotPorts, user: SnapshotUser): Promise<Snapshot> =>
  writeThenEnqueue(ports, user, ports.snapshots.markDirty(user));

/**
 * Makes a `catch` handler that logs a failed write and gives undefined. It is for a workflow that has an answer for its
 * caller whether or not the snapshot was stored.
 */
export const logSnapshotNotSaved =
  ({ log }: Runtime) =>
  (error: unknown): undefined => {
    log.error('A snapshot could not be stored', error);
  };
