// Relays a backend's call about one user to Adapty, and keeps that user's snapshot in step with it. The handlers of
// Adapty's profile routes call `relayProfileCall`, at the end of this file. If Adapty's answer holds a profile, it is
// stored in the snapshot. A call that can change access, such as a grant or a revoke, takes more steps:
//
// 1. Record in the snapshot that the stored profile is out of date. If the function dies during the call, the next
//    access check then reads Adapty instead of answering with the old levels.
// 2. Make the call, and store the profile if the answer has one.
// 3. Add the action to the user's history, if it may have worked.
// 4. If no profile was stored, repeat step 1. An access check during the call may have read the levels from before the
//    change, and stored them as current.

import { fitsHeader } from '../../contract/adapty-user.ts';
import { type Operation, operations } from '../../contract/operations.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import type { ProfileCall, ProfileCallResult } from '../../ports/providers.ts';
import { WRITE_LAG_MS } from '../../rules/access/adapty/source.ts';
import { QUICK_READ_MS } from '../../rules/access/provider-delays.ts';
import { isSuccess, type Reply } from '../../rules/provider-reply.ts';
import { expectChange, saveAdaptyProfile } from '../access/adapty/save-profile.ts';
import { logSnapshotNotSaved, userNamed } from '../access/request-sync.ts';
import { recordProfileAction } from '../history/profile-actions.ts';

export type RelayPorts = Uses<'snapshots' | 'adaptyRelay' | 'accessQueue' | 'history'>;

/**
 * The profile id in the user's snapshot, if the call needs one. Adapty's v2 API takes the user id in a header, which is
 * safe only for ASCII. Any other user must be named by profile id, and the stored one saves a call to find it.
 */
async function lastProfileIdOf(
  { snapshots }: RelayPorts,
  { operation, user }: ProfileCall,
): Promise<string | undefined> {
  const { namesUserIn }: Operation = operations[operation];
  const { customerUserId, profileId } = user;
  if (namesUserIn !== 'headers' || !customerUserId || profileId || fitsHeader(customerUserId)) return undefined;
  return (await snapshots.get(userKeyOf(customerUserId))).adapty?.profileId;
}

/**
 * Makes the call. If the answer holds a profile that names its user, the profile is stored in that user's snapshot, and
 * `storedFor` is that user. A failure to store it is only logged, so that the caller still gets Adapty's answer.
 */
async function callAndStore(
  ports: RelayPorts,
  call: ProfileCall,
): Promise<ProfileCallResult & { storedFor?: SnapshotUser | undefined }> {
  const { changesAccess: isChange }: Operation = operations[call.operation];
  const readAt = ports.now();
  const result = await ports.adaptyRelay.send({ ...call, lastProfileId: await lastProfileIdOf(ports, call) });
  const { profile, revokedLevelId } = result;
  if (!profile?.customerUserId) return result;
  const user = userNamed(profile.customerUserId);
  const saving = saveAdaptyProfile(ports, user, { profile, readAt, revokedLevelId, isChange });
  return { ...result, storedFor: (await saving.catch(logSnapshotNotSaved(ports))) && user };
}

/** Reads a profile from Adapty by its profile id, and stores it if it names its user. */
export const readByProfileId = (ports: RelayPorts, profileId: string, deadline: number): Promise<ProfileCallResult> =>
  callAndStore(ports, { operation: 'get-profile', user: { profileId }, platform: undefined, deadline });

/**
 * Drops undefined and repeated users. Of two with the same key the later is kept, so callers put the one that has the
 * user's id last.
 */
const distinctUsers = (users: (SnapshotUser | undefined)[]): SnapshotUser[] => [
  ...new Map(users.flatMap((user) => (user ? [[user.userKey, user] as const] : []))).values(),
];

/**
 * Whether Adapty may have applied the call. That is so after a success, and also after a timeout or a failure such as a
 * 500, where only the answer may have been lost.
 */
const mayHaveWorked = (reply: Reply): boolean =>
  reply.outcome === 'answer' ? isSuccess(reply) : reply.cause === 'unavailable' || reply.cause === 'timeout';

/**
 * Reads from Adapty which user a profile belongs to, after a call that named a profile id and may have changed it.
 * Returns the user's id. No read is made if the call's own answer said whose profile it is (`owner`), or that it is
 * gone.
 */
async function readUserOfProfile(
  ports: RelayPorts,
  { user, deadline }: ProfileCall,
  result: ProfileCallResult,
): Promise<string | undefined> {
  if (!user.profileId || result.owner || result.isGone || !mayHaveWorked(result.reply)) return undefined;
  const { owner } = await readByProfileId(ports, user.profileId, Math.min(deadline, ports.now() + QUICK_READ_MS));
  return owner?.customerUserId;
}

/** Relays a call that can change the user's access, in the four steps at the top of this file. */
async function relayAccessChange(ports: RelayPorts, call: ProfileCall): Promise<ProfileCallResult> {
  // The call may name a user id, a profile id or both, and the two need not lead to the same user.
  const { customerUserId, profileId } = call.user;
  const userKeyOfProfile = profileId && (await ports.snapshots.userKeyOfAdaptyProfile(profileId));
  const namedUsers = distinctUsers([
    userKeyOfProfile ? { userKey: userKeyOfProfile } : undefined,
    customerUserId ? userNamed(customerUserId) : undefined,
  ]);
  const calledAt = ports.now();
  // Step 1. Adapty may take `WRITE_LAG_MS` (two minutes) to show a write, so the profile is read once more after that
  // time.
  const snapshotsBeforeCall = await Promise.all(
    namedUsers.map((user) => ports.snapshots.setOutdated(user, calledAt + WRITE_LAG_MS)),
  );

  const result = await callAndStore(ports, call);
  const addToHistory = async (user: SnapshotUser | undefined) => {
    const isConfirmed = result.reply.outcome === 'answer';
    if (user && mayHaveWorked(result.reply))
      await recordProfileAction(ports, user.userKey, call, { calledAt, isConfirmed });
  };
  if (result.storedFor) {
    await addToHistory(result.storedFor);
    return result;
  }
  // An event needs the user's id, which the snapshot of someone who has never had access lacks. If the call named a
  // profile, and neither the answer nor the snapshot has the id, it is read from Adapty.
  const isUserIdStored = userKeyOfProfile && snapshotsBeforeCall.every((snapshot) => snapshot.customerUserId);
  const userId =
    result.owner?.customerUserId ?? (isUserIdStored ? undefined : await readUserOfProfile(ports, call, result));
  await addToHistory(userId ? userNamed(userId) : namedUsers[0]);
  // Step 4. If the call may have changed the levels, `expectChange` also enqueues the user for a sync. That is not
  // needed if Adapty refused the call. Nor is it after a deletion, which enqueues the user once it has erased their
  // data.
  const mayChangeLater = !result.isGone && mayHaveWorked(result.reply);
  const setOutdatedAgain = (user: SnapshotUser) =>
    mayChangeLater ? expectChange(ports, user, calledAt) : ports.snapshots.setOutdated(user);
  const affectedUsers = distinctUsers([...namedUsers, userId ? userNamed(userId) : undefined]);
  // A failure here must not hide Adapty's answer, or the caller would send the same write again.
  await Promise.all(affectedUsers.map(setOutdatedAgain)).catch(logSnapshotNotSaved(ports));
  return result;
}

/** Passes a caller's request on to Adapty, and makes sure that the next access check shows what it has changed. */
export function relayProfileCall(ports: RelayPorts, call: ProfileCall): Promise<ProfileCallResult> {
  const { changesAccess }: Operation = operations[call.operation];
  return changesAccess ? relayAccessChange(ports, call) : callAndStore(ports, call);
}
