import type { SnapshotUser } from '../../../ports/access.ts';
import { WRITE_LAG_MS } from '../../../rules/access/adapty/source.ts';
import { forcedExpiriesOf } from '../../../rules/access/adapty/status.ts';
import type { AdaptyProfile } from '../../../rules/access/profile.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { enqueueIfDirty, type SnapshotPorts } from '../request-sync.ts';

interface ProfileRead {
  readonly profile: AdaptyProfile;
  /** When the call began. */
  readonly readAt: number;
  readonly revokedLevelId?: string | undefined;
  /** The call has most likely changed the user's levels. */
  readonly isChange?: boolean;
}

async function store(
  { snapshots }: SnapshotPorts,
  user: SnapshotUser,
  { profile, readAt, revokedLevelId, isChange }: ProfileRead,
): Promise<Snapshot> {
  const snapshot = await snapshots.saveAdaptyProfile(user, profile, readAt, isChange && profile.levels.length > 0);
  // A second write follows only when a revoke or a refund has cut a level short.
  const forced = snapshot.adapty ? forcedExpiriesOf(snapshot.adapty, revokedLevelId) : [];
  const isStored = forced.every((expiry) => snapshot.adapty?.forcedExpiries?.includes(expiry));
  return isStored ? snapshot : snapshots.saveForcedExpiries(user, forced);
}

export const saveAdaptyProfile = (ports: SnapshotPorts, user: SnapshotUser, read: ProfileRead): Promise<Snapshot> =>
  enqueueIfDirty(ports, user, store(ports, user, read));

/** After a write that Adapty may not show yet: the gateway looks now and again later, and remembers no "no" in between. */
export const expectChange = (ports: SnapshotPorts, user: SnapshotUser, calledAt: number): Promise<Snapshot> =>
  enqueueIfDirty(ports, user, ports.snapshots.setOutdated(user, calledAt + WRITE_LAG_MS));
