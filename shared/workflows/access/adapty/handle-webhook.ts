// Handles a notification that Adapty has posted to `functions/adapty-webhook.ts`. Notifications can arrive in any
// order, so their contents are not believed. Each is only a reason to refresh the users whom it names. For each user:
//
// 1. Record in the snapshot that the stored profile is out of date, which also sets the dirty flag.
// 2. Read the profile from Adapty, and store it.
//
// Step 1 comes first so that, if the read fails or the function dies, the next access check or sync reads the profile
// instead of trusting the old one.

import pLimit from 'p-limit';
import type { AdaptyUser } from '../../../contract/adapty-user.ts';
import type { Uses } from '../../../ports/ports.ts';
import { requestSync, type SnapshotPorts, userNamed, writeThenEnqueue } from '../request-sync.ts';
import { findUserKey } from './find-user.ts';
import { refreshFromAdapty } from './refresh.ts';

const USERS_AT_ONCE = 10;

type WebhookPorts = SnapshotPorts & Uses<'providers'>;

/** `count` is how many users were refreshed. After `failed`, the caller answers 5xx so that Adapty posts again. */
export type WebhookResult = { readonly outcome: 'refreshed'; readonly count: number } | { readonly outcome: 'failed' };

/**
 * Refreshes one user. The result is `unnamed` if the notification gives only a profile id. That profile is not read
 * here. If the gateway knows whose it is, a sync reads it instead.
 */
async function refreshUser(
  ports: WebhookPorts,
  named: AdaptyUser,
  deadline: number,
): Promise<'refreshed' | 'failed' | 'unnamed'> {
  const { customerUserId, profileId } = named;
  if (!customerUserId) {
    const userKey = await findUserKey(ports, named);
    if (userKey) await writeThenEnqueue(ports, { userKey }, ports.snapshots.setOutdated({ userKey }));
    return 'unnamed';
  }
  const user = userNamed(customerUserId);
  // Only the key is passed, so that this write does not store the user's id. The notification may be about a user who
  // has just been erased.
  await ports.snapshots.setOutdated({ userKey: user.userKey });
  const result = await refreshFromAdapty(ports, { ...user, profileId }, deadline);
  if (result.outcome === 'read' && result.stored) return 'refreshed';
  // The profile could not be read or stored, so have the access worker try again.
  await requestSync(ports, user);
  return 'failed';
}

/** Refreshes all users whom one notification names. The outcome is `failed` if any of those refreshes failed. */
export async function handleWebhook(
  ports: WebhookPorts,
  users: readonly AdaptyUser[],
  deadline: number,
): Promise<WebhookResult> {
  const results = await pLimit(USERS_AT_ONCE).map(users, (user) => refreshUser(ports, user, deadline));
  if (results.includes('failed')) return { outcome: 'failed' };
  return { outcome: 'refreshed', count: results.filter((result) => result === 'refreshed').length };
}
