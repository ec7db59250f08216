import pLimit from 'p-limit';
import { userKeyOf } from '../../contract/purchase-id.ts';
import { giveUpAfter } from '../../lib/give-up-after.ts';
import { SECOND } from '../../lib/time.ts';
import type { Decision } from '../../rules/access/decide-access.ts';
import { type AccessCheck, answerFromSnapshot, checkAccess, queryOf } from './check-access.ts';
import type { AccessPorts } from './check-context.ts';

const PROVIDER_CALLS_AT_ONCE = 10;
/** Time past the deadline in which a check whose provider call was cut off can still answer from its snapshot. */
const WRAP_UP_MS = SECOND;

const OUT_OF_TIME: Decision = { outcome: 'unknown', cause: 'the check did not finish in time' };

/** One check can call both providers at once, so limiting the checks alone would not limit the calls. */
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

/** Gives a decision for each user id. One read serves all whose snapshots can answer. It never throws. */
export async function checkManyUsers(
  ports: AccessPorts,
  customerUserIds: readonly string[],
  check: Omit<AccessCheck, 'customerUserId'>,
): Promise<Map<string, Decision>> {
  const query = queryOf(ports, check);
  const userKeys = new Map(customerUserIds.map((id) => [id, userKeyOf(id)]));
  // If this fails, each user's own check reads the table again and reports the fault.
  const snapshots = await ports.snapshots.getMany([...userKeys.values()]).catch(() => undefined);

  const limited = withLimitedCalls(ports);
  const limit = pLimit(PROVIDER_CALLS_AT_ONCE);
  async function decideFor(customerUserId: string, userKey: string): Promise<Decision> {
    const snapshot = snapshots?.get(userKey);
    const remembered = snapshot && (await answerFromSnapshot(ports, { customerUserId, userKey }, query, snapshot));
    if (remembered) return remembered;
    const checking = limit(() =>
      ports.now() < check.deadline ? checkAccess(limited, { ...check, customerUserId }) : OUT_OF_TIME,
    );
    return giveUpAfter(check.deadline + WRAP_UP_MS - ports.now(), checking).catch(() => OUT_OF_TIME);
  }
  return new Map(
    await Promise.all([...userKeys].map(async ([id, userKey]) => [id, await decideFor(id, userKey)] as const)),
  );
}
