import { userKeyOf } from '../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { TemporaryGrant } from '../../rules/access/temporary/grants.ts';
import { runningGrants } from '../../rules/access/temporary/grants.ts';
import type { MarkPorts } from './marks.ts';
import { userNamed, withLook } from './marks.ts';

function replaceGrant(
  ports: MarkPorts,
  customerUserId: string,
  levelId: string,
  grant?: TemporaryGrant,
): Promise<unknown> {
  const user = userNamed(customerUserId);
  return retryOnConflict("The user's temporary access", async () => {
    const { temporary } = await ports.snapshots.get(user.userKey);
    const running = runningGrants(temporary, ports.now());
    const others = running.filter((each) => each.levelId !== levelId);
    if (!grant && others.length === running.length) return undefined;
    const next = { revision: (temporary?.revision ?? 0) + 1, grants: grant ? [...others, grant] : others };
    return (await withLook(ports, user, ports.snapshots.saveTemporaryAccess(user, next))) ?? CONFLICT;
  });
}

/** Replaces any temporary access that the user has to the same level. */
export async function giveTemporaryAccess(
  ports: MarkPorts,
  customerUserId: string,
  terms: Omit<TemporaryGrant, 'givenAt'>,
): Promise<TemporaryGrant> {
  const grant = { ...terms, givenAt: ports.now() };
  await replaceGrant(ports, customerUserId, grant.levelId, grant);
  ports.log.info('Temporary access given', { user_key: userKeyOf(customerUserId), key_name: grant.givenBy });
  return grant;
}

/** What the user has from a provider stays. */
export async function endTemporaryAccess(
  ports: MarkPorts,
  customerUserId: string,
  levelId: string,
  by: string,
): Promise<void> {
  await replaceGrant(ports, customerUserId, levelId);
  ports.log.info('Temporary access ended', { user_key: userKeyOf(customerUserId), key_name: by });
}
