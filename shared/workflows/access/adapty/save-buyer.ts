// Stores a buyer's levels in their snapshot after Adapty has validated their purchase. `attempt-validation.ts` calls
// `saveAdaptyBuyer`, whose steps are:
//
// 1. Store the profile that came with Adapty's answer. If none came, read it from Adapty.
// 2. If that failed, or a new purchase shows no new access, have the profile read again now and in two minutes. Adapty
//    can accept a purchase before its profile shows it, and the buyer's event would otherwise not be published.

import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import type { KnownUser } from '../../../ports/providers.ts';
import { showsGain } from '../../../rules/access/adapty/status.ts';
import type { Validated } from '../../../rules/access/profile.ts';
import { QUICK_READ_MS } from '../../../rules/access/provider-delays.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import type { PurchaseRecord } from '../../../rules/purchases/purchase-record.ts';
import { measureAdaptyBuyer } from '../metrics.ts';
import { logSnapshotNotSaved, type SnapshotPorts, userNamed } from '../request-sync.ts';
import { refreshFromAdapty } from './refresh.ts';
import { expectChange, saveAdaptyProfile } from './save-profile.ts';

type BuyerPorts = SnapshotPorts & Uses<'providers'>;

/**
 * Reads and stores the profile of a buyer whose validation, begun at `calledAt`, came back without one. Returns the
 * snapshot, or undefined if nothing was stored. The read gets only 1.5 s, since the backend may be waiting.
 */
async function refreshBuyer(
  ports: BuyerPorts,
  user: SnapshotUser & KnownUser,
  calledAt: number,
): Promise<Snapshot | undefined> {
  // The stored profile is first recorded as out of date, so that it cannot pass for current if the read fails.
  const { adapty, erasedAt = 0 } = await ports.snapshots.setOutdated(user);
  // If the buyer was erased during the validation, storing their profile would undo the erasure.
  if (erasedAt > calledAt) return undefined;
  const refreshed = await refreshFromAdapty(
    ports,
    { ...user, profileId: adapty?.profileId },
    ports.now() + QUICK_READ_MS,
  );
  return refreshed.outcome === 'read' ? refreshed.stored : undefined;
}

/**
 * Stores the buyer's profile after a validation that began at `readAt`. It never throws. A check reads Adapty again
 * before it says no to someone who has just submitted a purchase, so a failure here need not hold up the purchase.
 */
export async function saveAdaptyBuyer(
  ports: BuyerPorts,
  record: PurchaseRecord,
  { request, profile, readAt }: Validated,
): Promise<void> {
  const { customerUserId, kind } = record;
  if (!customerUserId) return;
  const user = userNamed(customerUserId);
  // The other kind is a revalidation, which often changes nothing, so only a first validation is expected to add
  // access.
  const isFirstValidation = kind === 'validation';
  const saving =
    profile?.provider === 'adapty'
      ? saveAdaptyProfile(ports, user, { profile, readAt, isChange: isFirstValidation })
      : refreshBuyer(ports, user, readAt);
  const { adapty } = (await saving.catch(logSnapshotNotSaved(ports))) ?? {};
  measureAdaptyBuyer(ports, record, request, adapty?.levels);
  const mayNotShowPurchase = !adapty || (isFirstValidation && !showsGain(adapty));
  if (mayNotShowPurchase) await expectChange(ports, user, readAt).catch(logSnapshotNotSaved(ports));
}
