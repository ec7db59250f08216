import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import type { KnownUser, LevelsRead } from '../../../ports/providers.ts';
import type { AdaptyState } from '../../../rules/access/adapty/state.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { type FinishedCall, type Guard, noBreaker } from '../../health/guard.ts';
import { measureRefusedKey } from '../metrics.ts';
import { enqueueIfDirty, logUnsaved, type SnapshotPorts } from '../request-sync.ts';
import { saveAdaptyProfile } from './save-profile.ts';

export type Refreshed =
  /** `stored` is undefined when the table could not take the profile. */
  | {
      readonly outcome: 'read';
      readonly state: AdaptyState;
      readonly stored: Snapshot | undefined;
    }
  | { readonly outcome: 'failed'; readonly cause: string };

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
    : enqueueIfDirty(ports, user, ports.snapshots.saveNoAdaptyProfile(user, readAt));
  const state = { asOf: readAt, levels: profile?.levels ?? [], profileId: profile?.profileId };
  return { outcome: 'read', state, stored: await saving.catch(logUnsaved(ports)) };
}

/** Reads a user's profile from Adapty, and stores it in their snapshot. It never throws. */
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
