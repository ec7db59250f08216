import { CONFLICT, retryOnConflict } from '../../../lib/retry-on-conflict.ts';
import type { SnapshotUser } from '../../../ports/access.ts';
import { sayTheSame } from '../../../rules/access/botsi/source.ts';
import { type BotsiState, EMPTY_BOTSI_STATE } from '../../../rules/access/botsi/state.ts';
import { queryAt } from '../../../rules/access/level-status.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { enqueueIfDirty, type SnapshotPorts } from '../request-sync.ts';
export const savedAfter = (before: BotsiState, now: number): number => Math.max(now, before.savedAt + 1);

/** `change` gives back the same state to write nothing. `presumed` is a snapshot that was just read, which saves a read. */
export function updateBotsiState(
  ports: SnapshotPorts,
  user: SnapshotUser,
  change: (state: BotsiState) => BotsiState,
  presumed?: Snapshot,
): Promise<Snapshot> {
  const { snapshots, now, settings } = ports;
  return retryOnConflict("The user's Botsi levels", async (isFirstTry) => {
    const snapshot = (isFirstTry && presumed) || (await snapshots.get(user.userKey));
    const before = snapshot.botsi ?? EMPTY_BOTSI_STATE;
    const after = change(before);
    if (after === before) return snapshot;
    const writer = sayTheSame(before, after, queryAt(now(), settings)) ? { ...user, skipsDirtyFlag: true } : user;
    const saving = snapshots.saveBotsiState(writer, { ...after, savedAt: savedAfter(before, now()) }, before.savedAt);
    return (await enqueueIfDirty(ports, writer, saving)) ?? CONFLICT;
  });
}
