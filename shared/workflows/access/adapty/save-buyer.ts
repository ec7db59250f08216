import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import type { KnownUser } from '../../../ports/providers.ts';
import { showsGain } from '../../../rules/access/adapty/status.ts';
import { QUICK_READ_MS } from '../../../rules/access/level-status.ts';
import type { Validated } from '../../../rules/access/profile.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import type { PurchaseRecord } from '../../../rules/purchases/purchase-record.ts';
import { measureAdaptyBuyer } from '../metrics.ts';
import { logUnsaved, type SnapshotPorts, userNamed } from '../request-sync.ts';
import { refreshFromAdapty } from './refresh.ts';
import { expectChange, saveAdaptyProfile } from './save-profile.ts';

type BuyerPorts = SnapshotPorts & Uses<'providers'>;

/** The snapshot is first noted as out of date, so that it cannot pass for current if the read fails. A buyer who has just been erased is not read. */
async function readBuyer(
  ports: BuyerPorts,
  user: SnapshotUser & KnownUser,
  calledAt: number,
): Promise<Snapshot | undefined> {
  const { adapty, erasedAt = 0 } = await ports.snapshots.setOutdated(user);
  if (erasedAt > calledAt) return undefined;
  const refreshed = await refreshFromAdapty(
    ports,
    { ...user, profileId: adapty?.profileId },
    ports.now() + QUICK_READ_MS,
  );
  return refreshed.outcome === 'read' ? refreshed.stored : undefined;
}

/**
 * Stores the buyer's profile after a validation, reading it if the answer held none. It never throws: Adapty is asked
 * before every "no", so a failure here need not hold up the purchase.
 */
export async function saveAdaptyBuyer(
  ports: BuyerPorts,
  record: PurchaseRecord,
  { request, profile, readAt }: Validated,
): Promise<void> {
  const { customerUserId, kind } = record;
  if (!customerUserId) return;
  const user = userNamed(customerUserId);
  const isNew = kind === 'validation';
  const saving =
    profile?.provider === 'adapty'
      ? saveAdaptyProfile(ports, user, { profile, readAt, isChange: isNew })
      : readBuyer(ports, user, readAt);
  const { adapty } = (await saving.catch(logUnsaved(ports))) ?? {};
  measureAdaptyBuyer(ports, record, request, adapty?.levels);
  if (!adapty || (isNew && !showsGain(adapty))) await expectChange(ports, user, readAt).catch(logUnsaved(ports));
}
