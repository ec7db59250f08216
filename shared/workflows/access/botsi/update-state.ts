// Changes the Botsi state, which is the part of a snapshot that holds the user's Botsi purchases and levels.
// Validations, rechecks and the stores' notifications all change it through `updateBotsiState`, and may do so at the
// same time.
//
// The state is written whole, so one writer could undo another's change. Its `savedAt` therefore serves as a revision.
// A write succeeds only if `savedAt` is still the one that was read, and otherwise the change is applied again to a
// fresh read.

import { CONFLICT, retryOnConflict } from '../../../lib/retry-on-conflict.ts';
import type { SnapshotUser } from '../../../ports/access.ts';
import { giveSameAccess } from '../../../rules/access/botsi/source.ts';
import { type BotsiState, EMPTY_BOTSI_STATE } from '../../../rules/access/botsi/state.ts';
import { queryAt } from '../../../rules/access/query.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { type SnapshotPorts, writeThenEnqueue } from '../request-sync.ts';

/**
 * The `savedAt` for the next write. It always rises, even within one millisecond or if this machine's clock is behind.
 */
export const savedAfter = (before: BotsiState, now: number): number => Math.max(now, before.savedAt + 1);

/**
 * Applies `change` to the user's Botsi state, stores the result, and returns the snapshot. The user is synced if their
 * access may have changed.
 *
 * `change` may be called several times, and returns the very object that it was given if there is nothing to write.
 * `alreadyRead` is a snapshot that the caller has just read, which saves the first try a read.
 */
export function updateBotsiState(
  ports: SnapshotPorts,
  user: SnapshotUser,
  change: (state: BotsiState) => BotsiState,
  alreadyRead?: Snapshot,
): Promise<Snapshot> {
  const { snapshots, now, settings } = ports;
  return retryOnConflict("The user's Botsi levels", async (isFirstTry) => {
    const snapshot = (isFirstTry && alreadyRead) || (await snapshots.get(user.userKey));
    const before = snapshot.botsi ?? EMPTY_BOTSI_STATE;
    const after = change(before);
    if (after === before) return snapshot;
    // Most rechecks and repeated submissions change only the time at which Botsi was last called. They need no sync.
    const isAccessUnchanged = giveSameAccess(before, after, queryAt(now(), settings));
    const writer = isAccessUnchanged ? { ...user, skipsDirtyFlag: true } : user;
    const saving = snapshots.saveBotsiState(writer, { ...after, savedAt: savedAfter(before, now()) }, before.savedAt);
    return (await writeThenEnqueue(ports, writer, saving)) ?? CONFLICT;
  });
}
