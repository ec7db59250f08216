// Refreshes one user from Adapty: reads their profile, and stores it in their snapshot. Access checks, syncs, Adapty's
// notifications and validations all use `refreshFromAdapty`, once they have decided that a refresh is needed.
//
// The profile is stored with the time at which the call began. That lets the table keep a slow answer from overwriting
// a newer one, or from bringing back a user who was erased during the call.

import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import type { KnownUser, LevelsRead } from '../../../ports/providers.ts';
import type { AdaptyState } from '../../../rules/access/adapty/state.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { type FinishedCall, type Guard, noBreaker } from '../../health/guard.ts';
import { measureRefusedKey } from '../metrics.ts';
import { logSnapshotNotSaved, type SnapshotPorts, writeThenEnqueue } from '../request-sync.ts';
import { saveAdaptyProfile } from './save-profile.ts';

/** The result of a refresh. The outcome is `read` whenever Adapty answered, even if it has no profile of the user. */
export type Refreshed =
  | {
      readonly outcome: 'read';
      /** What Adapty has just said, which the caller can use even if it was not stored. */
      readonly state: AdaptyState;
      /** The snapshot after the write, or undefined if the write failed. */
      readonly stored: Snapshot | undefined;
    }
  | { readonly outcome: 'failed'; readonly cause: string };

/**
 * Stores Adapty's answer, and has the user synced if their levels have changed. "No such user" is an answer too, and is
 * stored as an empty list of levels. A failed call stores nothing, so the old profile stays as a fallback.
 */
async function storeRead(
  ports: SnapshotPorts,
  user: SnapshotUser,
  { result: read, startedAt: readAt }: FinishedCall<LevelsRead>,
): Promise<Refreshed> {
  if (read.outcome === 'failed') {
    if (read.failure?.cause === 'credentials') measureRefusedKey(ports, 'adapty');
    return { outcome: 'failed', cause: read.cause };
  }
  const profile = read.outcome === 'found' ? read.profile : undefined;
  const saving = profile
    ? saveAdaptyProfile(ports, user, { profile, readAt })
    : writeThenEnqueue(ports, user, ports.snapshots.saveNoAdaptyProfile(user, readAt));
  const state = { asOf: readAt, levels: profile?.levels ?? [], profileId: profile?.profileId };
  return { outcome: 'read', state, stored: await saving.catch(logSnapshotNotSaved(ports)) };
}

/**
 * Reads a user's profile from Adapty, and stores it in their snapshot. It never throws.
 *
 * `guard` reports to a circuit breaker how the call went. The caller must already have checked that the breaker allows
 * the call. By default no breaker is involved.
 */
export function refreshFromAdapty(
  ports: SnapshotPorts & Uses<'providers'>,
  user: KnownUser & SnapshotUser,
  deadline: number,
  guard: Guard = noBreaker(ports),
): Promise<Refreshed> {
  return guard.call(
    () => ports.providers.adapty.readLevels(user, deadline),
    (call) => storeRead(ports, user, call),
  );
}
