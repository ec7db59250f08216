import pLimit from 'p-limit';
import type { AdaptyUser } from '../../../contract/adapty-user.ts';
import type { Uses } from '../../../ports/ports.ts';
import { enqueueIfDirty, requestSync, type SnapshotPorts, userNamed } from '../request-sync.ts';
import { findUserKey } from './find-user.ts';
import { refreshFromAdapty } from './refresh.ts';

const USERS_AT_ONCE = 10;

type WebhookPorts = SnapshotPorts & Uses<'providers'>;

export type WebhookResult = { readonly outcome: 'refreshed'; readonly count: number } | { readonly outcome: 'failed' };

/** `unnamed` is for a profile whose event names no user. The access worker reads it, if the gateway knows whose it is. */
async function refreshUser(
  ports: WebhookPorts,
  named: AdaptyUser,
  deadline: number,
): Promise<'refreshed' | 'failed' | 'unnamed'> {
  const { customerUserId, profileId } = named;
  if (!customerUserId) {
    const userKey = await findUserKey(ports, named);
    if (userKey) await enqueueIfDirty(ports, { userKey }, ports.snapshots.setOutdated({ userKey }));
    return 'unnamed';
  }
  const user = userNamed(customerUserId);
  // The id is left out, since the event may be about a user who has just been erased.
  await ports.snapshots.setOutdated({ userKey: user.userKey });
  const result = await refreshFromAdapty(ports, { ...user, profileId }, deadline);
  if (result.outcome === 'read' && result.stored) return 'refreshed';
  await requestSync(ports, user);
  return 'failed';
}

/** Reads again the profile of everyone whom a webhook names. Those it cannot read are read at their next access check. */
export async function handleWebhook(
  ports: WebhookPorts,
  users: readonly AdaptyUser[],
  deadline: number,
): Promise<WebhookResult> {
  const results = await pLimit(USERS_AT_ONCE).map(users, (user) => refreshUser(ports, user, deadline));
  if (results.includes('failed')) return { outcome: 'failed' };
  return { outcome: 'refreshed', count: results.filter((result) => result === 'refreshed').length };
}
