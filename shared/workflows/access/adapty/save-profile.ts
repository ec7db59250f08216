// The two writes that keep Adapty's part of a snapshot current. Both have the user synced if their access may have
// changed.
//
// - `saveAdaptyProfile` stores a profile that came back from a refresh, a validation or a relayed call.
// - `expectChange` is for when Adapty was sent a write, such as a grant, and the gateway has no profile that shows it.

import type { SnapshotUser } from '../../../ports/access.ts';
import { WRITE_LAG_MS } from '../../../rules/access/adapty/source.ts';
import { forcedExpiriesOf } from '../../../rules/access/adapty/status.ts';
import type { AdaptyProfile } from '../../../rules/access/profile.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { type SnapshotPorts, writeThenEnqueue } from '../request-sync.ts';

interface ProfileRead {
  readonly profile: AdaptyProfile;
  /** When the call to Adapty began, in epoch milliseconds. */
  readonly readAt: number;
  /** The level that the call revoked, if it was a revoke. */
  readonly revokedLevelId?: string | undefined;
  /**
   * True if the call has most likely changed the user's levels, as a purchase does. The table normally first tries a
   * write that expects the same levels and sets no dirty flag. This hint saves that write.
   */
  readonly isChange?: boolean;
}

/**
 * Stores the profile, and then any new forced expiry, which is an expiry that a revoke or a refund has set.
 *
 * An entry that is set to renew normally stays active for some minutes after its expiry, in case Adapty shows the
 * renewal late. A revoked or refunded entry may still say that it renews, so its expiry is recorded to deny it that
 * time.
 */
async function storeProfile(
  { snapshots }: SnapshotPorts,
  user: SnapshotUser,
  { profile, readAt, revokedLevelId, isChange }: ProfileRead,
): Promise<Snapshot> {
  const snapshot = await snapshots.saveAdaptyProfile(user, profile, readAt, isChange && profile.levels.length > 0);
  // A refund shows as an expiry that is earlier than in the previous profile. The write above returns both profiles, so
  // this needs a second write, which is made only if there is a new forced expiry.
  const forced = snapshot.adapty ? forcedExpiriesOf(snapshot.adapty, revokedLevelId) : [];
  const isStored = forced.every((expiry) => snapshot.adapty?.forcedExpiries?.includes(expiry));
  return isStored ? snapshot : snapshots.saveForcedExpiries(user, forced);
}

/**
 * Stores a profile, enqueues the user if they are dirty afterwards, and returns the snapshot. The table ignores the
 * profile if it has a newer one, or if the user was erased after `readAt`.
 */
export const saveAdaptyProfile = (ports: SnapshotPorts, user: SnapshotUser, read: ProfileRead): Promise<Snapshot> =>
  writeThenEnqueue(ports, user, storeProfile(ports, user, read));

/**
 * Records that a write was sent to Adapty at `calledAt`, which Adapty may take `WRITE_LAG_MS` (two minutes) to show.
 * The user is synced now and again after that time, and in between no "no" is answered from the snapshot alone.
 * Otherwise a profile that was read too early would pass for current, and hide the change.
 */
export const expectChange = (ports: SnapshotPorts, user: SnapshotUser, calledAt: number): Promise<Snapshot> =>
  writeThenEnqueue(ports, user, ports.snapshots.setOutdated(user, calledAt + WRITE_LAG_MS));
