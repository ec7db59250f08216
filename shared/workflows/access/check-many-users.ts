// Checks the access of many users in one request, for `functions/check-access-batch.ts`. The steps are:
//
// 1. Read all of their snapshots in one call, and answer for each user whose snapshot is fresh enough.
// 2. Run an ordinary access check for each of the others, ten at a time, so that one request cannot flood a provider.
// 3. Answer unknown for any user whose check has not finished in time, so that a slow provider does not cost the caller
//    the other users' answers.

import pLimit from 'p-limit';
import { userKeyOf } from '../../contract/purchase-id.ts';
import { giveUpAfter } from '../../lib/give-up-after.ts';
import { SECOND } from '../../lib/time.ts';
import type { Decision } from '../../rules/access/decide-access.ts';
import { type AccessCheck, answerFromSnapshot, checkAccess, queryOf } from './check-access.ts';
import type { AccessPorts } from './check-context.ts';

/** How many access checks, and how many calls to providers, one batch request may have running at a time. */
const CHECKS_AT_ONCE = 10;
const PROVIDER_CALLS_AT_ONCE = 10;
/**
 * How long after the deadline a check is still awaited. Its call to a provider is cut off at the deadline, and it then
 * needs a little time to answer from the snapshot.
 */
const WRAP_UP_MS = SECOND;

const OUT_OF_TIME: Decision = { outcome: 'unknown', cause: 'the check did not finish in time' };

/**
 * Returns the same ports, with one shared limit on the calls to both providers. A check can call both at once, so
 * limiting the checks alone would allow twice as many calls.
 */
function withLimitedCalls(ports: AccessPorts): AccessPorts {
  const limit = pLimit(PROVIDER_CALLS_AT_ONCE);
  const { adapty, botsi } = ports.providers;
  return {
    ...ports,
    providers: {
      adapty: { ...adapty, readLevels: (...call) => limit(() => adapty.readLevels(...call)) },
      botsi: { ...botsi, recheck: (...call) => limit(() => botsi.recheck(...call)) },
    },
  };
}

/**
 * Returns a decision for each user id: yes, no or unknown. `check.deadline` is the time by which the whole batch must
 * be done. This never throws, since neither `answerFromSnapshot` nor `checkAccess` does.
 */
export async function checkManyUsers(
  ports: AccessPorts,
  customerUserIds: readonly string[],
  check: Omit<AccessCheck, 'customerUserId'>,
): Promise<Map<string, Decision>> {
  const query = queryOf(ports, check);
  const userKeys = new Map(customerUserIds.map((id) => [id, userKeyOf(id)]));
  // A failure here can be ignored. Each user then gets an ordinary check, which reads the table again and logs any
  // fault.
  const snapshots = await ports.snapshots.getMany([...userKeys.values()]).catch(() => undefined);

  const limitedPorts = withLimitedCalls(ports);
  const limitChecks = pLimit(CHECKS_AT_ONCE);
  async function decideFor(customerUserId: string, userKey: string): Promise<Decision> {
    const snapshot = snapshots?.get(userKey);
    const fromSnapshot = snapshot && (await answerFromSnapshot(ports, { customerUserId, userKey }, query, snapshot));
    if (fromSnapshot) return fromSnapshot;
    // A check may wait behind the others until after the deadline, and is then not started at all.
    const checking = limitChecks(() =>
      ports.now() < check.deadline ? checkAccess(limitedPorts, { ...check, customerUserId }) : OUT_OF_TIME,
    );
    // A check handles its own errors, so the only one that can be caught here is the time limit.
    return giveUpAfter(check.deadline + WRAP_UP_MS - ports.now(), checking).catch(() => OUT_OF_TIME);
  }
  return new Map(
    await Promise.all([...userKeys].map(async ([id, userKey]) => [id, await decideFor(id, userKey)] as const)),
  );
}
