import { fitsHeader } from '../../contract/adapty-user.ts';
import { type Operation, operations } from '../../contract/operations.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import type { ProfileCall, ProfileCallResult } from '../../ports/providers.ts';
import { WRITE_LAG_MS } from '../../rules/access/adapty/source.ts';
import { QUICK_READ_MS } from '../../rules/access/level-status.ts';
import { isSuccess, type Reply } from '../../rules/provider-reply.ts';
import { expectChange, saveAdaptyProfile } from '../access/adapty/save-profile.ts';
import { logUnsaved, userNamed } from '../access/request-sync.ts';
import { recordProfileAction } from '../history/profile-actions.ts';

export type RelayPorts = Uses<'snapshots' | 'adaptyRelay' | 'accessQueue' | 'history'>;

/** Only needed for a user id that a header cannot carry. */
async function lastProfileIdOf(
  { snapshots }: RelayPorts,
  { operation, user }: ProfileCall,
): Promise<string | undefined> {
  const { namesUserIn }: Operation = operations[operation];
  const { customerUserId, profileId } = user;
  if (namesUserIn !== 'headers' || !customerUserId || profileId || fitsHeader(customerUserId)) return undefined;
  return (await snapshots.get(userKeyOf(customerUserId))).adapty?.profileId;
}

/** Makes the call, and stores the profile in its answer as the user's snapshot. */
async function sendAndStore(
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
  return { ...result, storedFor: (await saving.catch(logUnsaved(ports))) && user };
}

export const readByProfileId = (ports: RelayPorts, profileId: string, deadline: number): Promise<ProfileCallResult> =>
  sendAndStore(ports, { operation: 'get-profile', user: { profileId }, platform: undefined, deadline });

/** One user can be named both by their id and by their profile. The id is kept then. */
const distinct = (users: (SnapshotUser | undefined)[]): SnapshotUser[] => [
  ...new Map(users.flatMap((user) => (user ? [[user.userKey, user] as const] : []))).values(),
];

const mayHaveWorked = (reply: Reply): boolean =>
  reply.outcome === 'answer' ? isSuccess(reply) : reply.cause === 'unavailable' || reply.cause === 'timeout';

/** Asks whose a profile is, after a call that may have changed it and did not say. */
async function readOwner(
  ports: RelayPorts,
  { user, deadline }: ProfileCall,
  result: ProfileCallResult,
): Promise<string | undefined> {
  if (!user.profileId || result.owner || result.isGone || !mayHaveWorked(result.reply)) return undefined;
  const { owner } = await readByProfileId(ports, user.profileId, Math.min(deadline, ports.now() + QUICK_READ_MS));
  return owner?.customerUserId;
}

/**
 * The user is marked before the call, in case this function dies during it. Unless the answer replaces the snapshot,
 * they are marked again afterwards, because an access check in between may have stored the levels as they were.
 */
async function changeAccess(ports: RelayPorts, call: ProfileCall): Promise<ProfileCallResult> {
  const { customerUserId, profileId } = call.user;
  const ofProfile = profileId && (await ports.snapshots.userKeyOfAdaptyProfile(profileId));
  const named = distinct([
    ofProfile ? { userKey: ofProfile } : undefined,
    customerUserId ? userNamed(customerUserId) : undefined,
  ]);
  const calledAt = ports.now();
  const marked = await Promise.all(named.map((user) => ports.snapshots.setOutdated(user, calledAt + WRITE_LAG_MS)));

  const result = await sendAndStore(ports, call);
  const record = async (user: SnapshotUser | undefined) => {
    const isConfirmed = result.reply.outcome === 'answer';
    if (user && mayHaveWorked(result.reply))
      await recordProfileAction(ports, user.userKey, call, { calledAt, isConfirmed });
  };
  if (result.storedFor) {
    await record(result.storedFor);
    return result;
  }
  // An event needs the user's id, which the snapshot of someone who never had access lacks.
  const isOwnerKnown = ofProfile && marked.every((snapshot) => snapshot.customerUserId);
  const owner = result.owner?.customerUserId ?? (isOwnerKnown ? undefined : await readOwner(ports, call, result));
  await record(owner ? userNamed(owner) : named[0]);
  // A deletion asks for its own look, once it has erased the snapshot.
  const isUnknown = !result.isGone && mayHaveWorked(result.reply);
  const setOutdatedAgain = (user: SnapshotUser) =>
    isUnknown ? expectChange(ports, user, calledAt) : ports.snapshots.setOutdated(user);
  // A failure here must not hide Adapty's answer: the caller would send the write again.
  await Promise.all(distinct([...named, owner ? userNamed(owner) : undefined]).map(setOutdatedAgain)).catch(
    logUnsaved(ports),
  );
  return result;
}

/** Passes a caller's request on to Adapty, and sees to it that the next access check shows what it changed. */
export function relayProfileCall(ports: RelayPorts, call: ProfileCall): Promise<ProfileCallResult> {
  const { changesAccess }: Operation = operations[call.operation];
  return changesAccess ? changeAccess(ports, call) : sendAndStore(ports, call);
}
