// Links Botsi profiles to users, and answers "whose is this?" for the workflows that meet either.
//
// A purchase may name only a Botsi profile id, and no user. It is then stored under a key made from the profile id, as
// if the profile were a user, and what it gives waits in a snapshot of the profile's own. Once an answer from Botsi
// names both ids, the two are linked in three writes:
//
// 1. The user's snapshot gets `botsiProfileId`.
// 2. The profile's snapshot gets `linkedUserKey`.
// 3. The profile's purchases and levels are copied to the user's snapshot, which is the one that access checks read.
//
// A crash can come between these writes. `collectFromProfile` completes them at the user's next refresh, so that the
// buyer still gets what they paid for.

import { botsiProfileKeyOf, userKeyInId } from '../../../contract/purchase-id.ts';
import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import { inherit } from '../../../rules/access/botsi/inherit.ts';
import type { BotsiProfile } from '../../../rules/access/profile.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { type SnapshotPorts, userNamed } from '../request-sync.ts';
import { updateBotsiState } from './update-state.ts';

/**
 * Copies the purchases and levels in a profile's snapshot, the second argument, to the user's snapshot. Returns the
 * user's snapshot, or undefined if the profile has nothing to copy. It is safe to repeat. `alreadyRead` is the user's
 * snapshot if the caller has it, which saves a read.
 */
export async function passToUser(
  ports: SnapshotPorts,
  { botsi }: Snapshot,
  user: SnapshotUser,
  alreadyRead?: Snapshot,
): Promise<Snapshot | undefined> {
  return botsi && updateBotsiState(ports, user, (state) => inherit(state, botsi, ports.settings), alreadyRead);
}

/**
 * Links a profile to a user if Botsi's answer names both. A request that names both is not enough, because the profile
 * might be someone else's, and the link would give the user that person's purchases.
 */
export async function linkBotsiProfile(
  ports: SnapshotPorts,
  { customerUserId, profileId }: BotsiProfile,
): Promise<void> {
  if (!customerUserId || !profileId) return;
  const user = userNamed(customerUserId);
  const snapshot = await ports.snapshots.saveBotsiLink(user.userKey, { botsiProfileId: profileId, customerUserId });
  const profileSnapshot = await ports.snapshots.saveBotsiLink(botsiProfileKeyOf(profileId), {
    linkedUserKey: user.userKey,
  });
  await passToUser(ports, profileSnapshot, user, snapshot);
}

/**
 * Copies to the user anything new in their Botsi profile's snapshot, and returns the user's snapshot. It also completes
 * a link that only the user's snapshot holds, which is one that a crash cut short or that release 0.1.0 made. A profile
 * that is linked to another user gives nothing.
 */
export async function collectFromProfile(
  ports: SnapshotPorts,
  user: SnapshotUser,
  snapshot: Snapshot,
): Promise<Snapshot> {
  if (!snapshot.botsiProfileId) return snapshot;
  const profileKey = botsiProfileKeyOf(snapshot.botsiProfileId);
  let profileSnapshot = await ports.snapshots.get(profileKey);
  if (profileSnapshot.botsi && !profileSnapshot.linkedUserKey)
    profileSnapshot = await ports.snapshots.saveBotsiLink(profileKey, { linkedUserKey: user.userKey });
  if (profileSnapshot.linkedUserKey !== user.userKey) return snapshot;
  return (await passToUser(ports, profileSnapshot, user, snapshot)) ?? snapshot;
}

/** Given the key of a linked Botsi profile, returns its user's key. Any other key is returned as it is. */
export async function followLink({ snapshots }: Uses<'snapshots'>, key: string): Promise<string> {
  return (await snapshots.get(key)).linkedUserKey ?? key;
}

/**
 * The keys of all Botsi profiles of this user, for an erasure. The user's snapshot names only the latest profile, and
 * the index of links may miss a very new one, so both are read.
 */
export async function profileKeysOf({ snapshots }: Uses<'snapshots'>, userKey: string): Promise<string[]> {
  const [snapshot, linked] = await Promise.all([snapshots.get(userKey), snapshots.linkedProfileKeys(userKey)]);
  return [...new Set([...linked, ...buyerKeysOf(userKey, snapshot)])].filter((key) => key !== userKey);
}

/** The keys under which a user's purchases are stored: their own, and their Botsi profile's if they have one. */
export const buyerKeysOf = (userKey: string, { botsiProfileId }: Snapshot): string[] =>
  botsiProfileId ? [userKey, botsiProfileKeyOf(botsiProfileId)] : [userKey];

/**
 * Whether two keys stand for the same person. A buyer can be named by their user id in one purchase and by only their
 * profile id in the next, and must not be taken for two users who compete for a token. Either end of a link is enough,
 * since the other may not have been written yet.
 */
export async function areOneBuyer(
  { snapshots }: Uses<'snapshots'>,
  oneKey: string,
  otherKey: string,
): Promise<boolean> {
  if (oneKey === otherKey) return true;
  const keysOf = async (key: string) => {
    const snapshot = await snapshots.get(key);
    return [...buyerKeysOf(key, snapshot), snapshot.linkedUserKey ?? key];
  };
  const [one, other] = await Promise.all([keysOf(oneKey), keysOf(otherKey)]);
  return one.some((key) => other.includes(key));
}

/**
 * Whose snapshot a purchase belongs in. That is the user whom it names. If it names only a Botsi profile, it is the
 * profile's user, or the profile itself until that user is known.
 */
export async function buyerOf(
  ports: Uses<'snapshots'>,
  purchaseId: string,
  customerUserId: string | null,
): Promise<SnapshotUser> {
  return customerUserId ? userNamed(customerUserId) : { userKey: await followLink(ports, userKeyInId(purchaseId)) };
}
