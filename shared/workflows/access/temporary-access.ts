// Gives and ends temporary access: a level that an operator gives to a user without any provider, for example during an
// outage. The functions `give-temporary-access` and `end-temporary-access` call it.
//
// An action that changes anything rewrites the list of temporary grants in the user's snapshot, has the user synced so
// that the change is published, and adds an entry to their history. The list has a revision, so that two operators who
// act at the same time cannot overwrite each other's grants.

import type { Actor } from '../../contract/identity.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import { toIso } from '../../lib/time.ts';
import { runningGrants, TEMPORARY_STORE, type TemporaryGrant } from '../../rules/access/temporary/grants.ts';
import { type HistoryPorts, recordAction } from '../history/record.ts';
import { type SnapshotPorts, userNamed, writeThenEnqueue } from './request-sync.ts';

/**
 * Replaces the user's grant for one level with `grant`, or removes it if `grant` is undefined. Expired grants are
 * dropped in the same write. Returns false, and writes nothing, if there was no grant to remove.
 */
function replaceGrant(
  ports: SnapshotPorts,
  customerUserId: string,
  levelId: string,
  grant?: TemporaryGrant,
): Promise<boolean> {
  const user = userNamed(customerUserId);
  return retryOnConflict("The user's temporary access", async () => {
    const { temporary } = await ports.snapshots.get(user.userKey);
    const running = runningGrants(temporary, ports.now());
    const others = running.filter((each) => each.levelId !== levelId);
    if (!grant && others.length === running.length) return false;
    const next = { revision: (temporary?.revision ?? 0) + 1, grants: grant ? [...others, grant] : others };
    const saved = await writeThenEnqueue(ports, user, ports.snapshots.saveTemporaryAccess(user, next));
    return saved ? true : CONFLICT;
  });
}

/** Gives the user a level until `expiresAt`, in place of any temporary access to that level. `by` is the operator. */
export async function giveTemporaryAccess(
  ports: SnapshotPorts & HistoryPorts,
  customerUserId: string,
  { levelId, expiresAt }: Pick<TemporaryGrant, 'levelId' | 'expiresAt'>,
  by: Actor,
): Promise<TemporaryGrant> {
  const userKey = userKeyOf(customerUserId);
  const grant = { levelId, expiresAt, givenBy: by.name, givenAt: ports.now() };
  await replaceGrant(ports, customerUserId, levelId, grant);
  ports.log.info('Temporary access given', { user_key: userKey, key_name: by.name });
  const details = { access_level_id: levelId, store: TEMPORARY_STORE, expires_at: toIso(expiresAt) };
  await recordAction(ports, userKey, { type: 'temporary_access_given', ...details }, { by, at: grant.givenAt });
  return grant;
}

/** Ends the user's temporary access to a level, if they have any. They keep the level if a provider gives it too. */
export async function endTemporaryAccess(
  ports: SnapshotPorts & HistoryPorts,
  customerUserId: string,
  levelId: string,
  by: Actor,
): Promise<void> {
  const [userKey, at] = [userKeyOf(customerUserId), ports.now()];
  if (!(await replaceGrant(ports, customerUserId, levelId))) return;
  ports.log.info('Temporary access ended', { user_key: userKey, key_name: by.name });
  const details = { access_level_id: levelId, store: TEMPORARY_STORE };
  await recordAction(ports, userKey, { type: 'temporary_access_ended', ...details }, { by, at });
}
