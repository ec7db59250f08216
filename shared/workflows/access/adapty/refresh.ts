import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import type { KnownUser } from '../../../ports/providers.ts';
import type { AdaptyState } from '../../../rules/access/adapty/state.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import type { Circuit } from '../../health/guard.ts';
import { measureRefusedKey } from '../metrics.ts';
import { logUnsaved, type MarkPorts, withLook } from '../request-sync.ts';
import { saveAdaptyProfile } from './save-profile.ts';

export type Refreshed =
  /** `stored` is undefined when the table could not take the profile. */
  | {
      readonly outcome: 'read';
      readonly state: AdaptyState;
      readonly stored: Snapshot | undefined;
    }
  | { readonly outcome: 'failed'; readonly cause: string };

/** Asks Adapty about a user and stores what it says. Never throws. */
export async function refreshFromAdapty(
  ports: MarkPorts & Uses<'providers'>,
  user: KnownUser & SnapshotUser,
  deadline: number,
  circuit?: Circuit,
): Promise<Refreshed> {
  const readAt = ports.now();
  const read = await ports.providers.adapty.readLevels(user, deadline);
  if (read.outcome === 'failed') {
    if (read.outage?.cause === 'credentials') measureRefusedKey(ports, 'adapty');
    await circuit?.observe(read.outage, readAt);
    return { outcome: 'failed', cause: read.cause };
  }

  const observed = circuit?.observe(undefined, readAt);
  const profile = read.outcome === 'found' ? read.profile : undefined;
  const saving = profile
    ? saveAdaptyProfile(ports, user, { profile, readAt })
    : withLook(ports, user, ports.snapshots.saveNoAdaptyProfile(user, readAt));
  const [stored] = await Promise.all([saving.catch(logUnsaved(ports)), observed]);
  return {
    outcome: 'read',
    state: { asOf: readAt, levels: profile?.levels ?? [], profileId: profile?.profileId },
    stored,
  };
}
