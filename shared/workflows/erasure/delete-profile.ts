import type { AdaptyUser } from '../../contract/adapty-user.ts';
import type { HistoryEntry } from '../../contract/history.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import type { Uses } from '../../ports/ports.ts';
import type { ProfileCall } from '../../ports/providers.ts';
import { TEMPORARY_STORE } from '../../rules/access/temporary/grants.ts';
import { foreignAnswer, isSuccess, type Reply } from '../../rules/provider-reply.ts';
import { findUserKey } from '../access/adapty/find-user.ts';
import { needsReview, reviewProvisional } from '../access/provisional-access.ts';
import { enqueueIfDirty } from '../access/request-sync.ts';
import { type RelayPorts, relayProfileCall } from '../relay/relay-profile-call.ts';
import { eraseHistory } from './erase-history.ts';
import { prepareErasure } from './erase-purchases.ts';

export type ProfileDeletion =
  /** The profile is gone, and so is what the gateway held about it. */
  | { readonly outcome: 'deleted'; readonly reply: Reply }
  | { readonly outcome: 'not_deleted'; readonly reply: Reply }
  | { readonly outcome: 'purchase_in_flight' };

/**
 * What the gateway holds about a profile that is gone already. Its user may have a new account by now, so only the
 * purchases that were sent before the profile was last seen count as its own.
 */
async function traceOfDeletedProfile(
  ports: RelayPorts,
  user: AdaptyUser,
  profileId: string,
): Promise<{ userKey: string; submittedBy: number } | undefined> {
  const userKey = await findUserKey(ports, user);
  const adapty = userKey ? (await ports.snapshots.get(userKey)).adapty : undefined;
  const digitsOf = (id: string | undefined) => id?.toLowerCase().replaceAll('-', '');
  return userKey && digitsOf(adapty?.profileId) === digitsOf(profileId)
    ? { userKey, submittedBy: adapty?.profileSeenAt ?? 0 }
    : undefined;
}

/** What Botsi or the gateway itself gave outlives a profile at Adapty, and so does its history. */
const isAboutAdapty = ({ type, store }: HistoryEntry): boolean =>
  type === 'transaction_set' || !['app_store', 'play_store', TEMPORARY_STORE].includes(store ?? '');

/** The snapshot goes last, because a second try finds the user through it. */
async function eraseAccess(
  ports: RelayPorts & Uses<'records' | 'appleData'>,
  user: { userKey: string },
): Promise<void> {
  await eraseHistory(ports, user.userKey, isAboutAdapty);
  const left = await enqueueIfDirty(ports, user, ports.snapshots.erase(user.userKey, ['adapty']));
  if (needsReview(left)) await reviewProvisional(ports, user);
}

/** Deletes a profile at Adapty and, once Adapty confirms it, erases the user's Adapty purchases and levels here. */
export async function deleteProfile(
  ports: RelayPorts & Uses<'records' | 'appleData' | 'ownerships'>,
  call: ProfileCall,
): Promise<ProfileDeletion> {
  const { user } = call;
  let scope: { userKey: string; submittedBy?: number | undefined } | undefined;
  // Adapty cannot say whose a deleted profile was. Reading it first stores that, in case this must be repeated.
  if (user.profileId) {
    const { reply, profile, isGone } = await relayProfileCall(ports, { ...call, operation: 'get-profile' });
    if (!profile && !isGone)
      return { outcome: 'not_deleted', reply: reply.outcome === 'failure' ? reply : foreignAnswer(reply) };
    if (!profile) scope = await traceOfDeletedProfile(ports, user, user.profileId);
    else if (profile.customerUserId) scope = { userKey: userKeyOf(profile.customerUserId) };
  } else if (user.customerUserId) scope = { userKey: userKeyOf(user.customerUserId) };

  const erasure =
    scope &&
    (await prepareErasure(
      ports,
      { userKeys: [scope.userKey], providers: ['adapty'], submittedBy: scope.submittedBy },
      call.deadline,
    ));
  if (erasure === 'purchase_in_flight') return { outcome: erasure };

  const { reply, isGone } = await relayProfileCall(ports, call);
  if (!isGone) {
    await erasure?.cancel();
    const isOddSuccess = reply.outcome === 'answer' && isSuccess(reply);
    return { outcome: 'not_deleted', reply: isOddSuccess ? foreignAnswer(reply) : reply };
  }
  await erasure?.commit(call.by?.name);
  if (scope) await eraseAccess(ports, scope);
  ports.log.info('Profile deleted', { user_key: scope?.userKey, key_name: call.by?.name });
  return { outcome: 'deleted', reply };
}
