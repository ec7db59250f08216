// A purchase may name only a Botsi profile. What it gives waits in that profile's own snapshot until the user is known.

import { botsiProfileKeyOf, userKeyInId } from '../../../contract/purchase-id.ts';
import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import { inherit } from '../../../rules/access/botsi/answer.ts';
import type { BotsiProfile } from '../../../rules/access/profile.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { type SnapshotPorts, userNamed } from '../request-sync.ts';
import { updateBotsiState } from './update-state.ts';

/** Gives a profile's purchases to a user, and gives the user's snapshot. Undefined if there is nothing to give. */
export async function passToUser(
  ports: SnapshotPorts,
  { botsi }: Snapshot,
  user: SnapshotUser,
  presumed?: Snapshot,
): Promise<Snapshot | undefined> {
  return botsi && updateBotsiState(ports, user, (state) => inherit(state, botsi, ports.settings), presumed);
}

/** Links a profile to a user if Botsi's answer names both. A request's word for it is not enough. */
export async function linkBotsiProfile(
  ports: SnapshotPorts,
  { customerUserId, profileId }: BotsiProfile,
): Promise<void> {
  if (!customerUserId || !profileId) return;
  const user = userNamed(customerUserId);
  const snapshot = await ports.snapshots.saveBotsiLink(user.userKey, { botsiProfileId: profileId, customerUserId });
  const ofProfile = await ports.snapshots.saveBotsiLink(botsiProfileKeyOf(profileId), { linkedUserKey: user.userKey });
  await passToUser(ports, ofProfile, user, snapshot);
}

/** Completes a link that only the user's snapshot holds: one that a crash cut short, or that release 0.1.0 made. */
export async function collectFromProfile(
  ports: SnapshotPorts,
  user: SnapshotUser,
  snapshot: Snapshot,
): Promise<Snapshot> {
  if (!snapshot.botsiProfileId) return snapshot;
  const profileKey = botsiProfileKeyOf(snapshot.botsiProfileId);
  let ofProfile = await ports.snapshots.get(profileKey);
  if (ofProfile.botsi && !ofProfile.linkedUserKey)
    ofProfile = await ports.snapshots.saveBotsiLink(profileKey, { linkedUserKey: user.userKey });
  return (ofProfile.linkedUserKey === user.userKey && (await passToUser(ports, ofProfile, user, snapshot))) || snapshot;
}

/** For the key of a Botsi profile whose user is known, that user's key. Any other key stays as it is. */
export async function followLink({ snapshots }: Uses<'snapshots'>, key: string): Promise<string> {
  return (await snapshots.get(key)).linkedUserKey ?? key;
}

/** The keys under which purchases that named only a Botsi profile of this user are stored. */
export async function profileKeysOf({ snapshots }: Uses<'snapshots'>, userKey: string): Promise<string[]> {
  const [snapshot, linked] = await Promise.all([snapshots.get(userKey), snapshots.linkedProfileKeys(userKey)]);
  return [...new Set([...linked, ...buyerKeysOf(userKey, snapshot)])].filter((key) => key !== userKey);
}

/** A user's purchases include those that were sent under only their Botsi profile's id. */
export const buyerKeysOf = (userKey: string, { botsiProfileId }: Snapshot): string[] =>
  botsiProfileId ? [userKey, botsiProfileKeyOf(botsiProfileId)] : [userKey];

/** A buyer can be named by their user id in one purchase, and by only their profile id in the next. Either end of the link shows it. */
export async function areOneBuyer(
  { snapshots }: Uses<'snapshots'>,
  oneKey: string,
  otherKey: string,
): Promise<boolean> {
  if (oneKey === otherKey) return true;
  const namesOf = async (key: string) => {
    const snapshot = await snapshots.get(key);
    return [...buyerKeysOf(key, snapshot), snapshot.linkedUserKey ?? key];
  };
  const [one, other] = await Promise.all([namesOf(oneKey), namesOf(otherKey)]);
  return one.some((key) => other.includes(key));
}

/** Whose a purchase is. With no user id, that is its Botsi profile's user or, until they are known, the profile itself. */
export async function buyerOf(
  ports: Uses<'snapshots'>,
  purchaseId: string,
  customerUserId: string | null,
): Promise<SnapshotUser> {
  return customerUserId ? userNamed(customerUserId) : { userKey: await followLink(ports, userKeyInId(purchaseId)) };
}
