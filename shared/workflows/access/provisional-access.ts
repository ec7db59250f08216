// Keeps a user's provisional access in step with their purchases.

import { isDeepStrictEqual } from 'node:util';
import { userKeyInId } from '../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import type { SnapshotUser } from '../../ports/snapshot-store.ts';
import { questionAt } from '../../rules/access/level-status.ts';
import { grantFor, isSameSend, review } from '../../rules/access/provisional/review.ts';
import type { ProvisionalGrant } from '../../rules/access/provisional/state.ts';
import { NO_PROVISIONAL_ACCESS } from '../../rules/access/provisional/state.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { hasFailedSinceOpened, isDiscredited } from '../../rules/purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { OwnershipPorts } from '../purchases/token-ownership.ts';
import { belongsToAnother } from '../purchases/token-ownership.ts';
import { measureProvisional } from '../signals/access-signals.ts';
import { buyerOf } from './botsi/link-profile.ts';
import type { MarkPorts } from './marks.ts';
import { logUnsaved, withLook } from './marks.ts';

type ReviewPorts = MarkPorts & Uses<'records'>;
export type ProvisionalPorts = ReviewPorts & OwnershipPorts;

export const needsReview = ({ provisional }: Snapshot): boolean =>
  Boolean(provisional?.grants.length || provisional?.unconfirmed);

/** Ends what is over, notes what is validated, and adds `offered` if the user may have it. A change marks the user for a look. */
export function reviewProvisional(
  ports: ReviewPorts,
  user: SnapshotUser,
  offered?: ProvisionalGrant,
  presumed?: Snapshot,
): Promise<void> {
  return retryOnConflict("The user's provisional access", async (isFirstTry) => {
    const snapshot = (isFirstTry && presumed) || (await ports.snapshots.get(user.userKey));
    const before = snapshot.provisional ?? NO_PROVISIONAL_ACCESS;
    const records = await Promise.all(before.grants.map(({ id, kind }) => ports.records.get({ id, kind })));
    // A purchase that an erasure has taken since must not bring its buyer back.
    const isErased = offered && offered.sentAt <= (snapshot.erasedAt ?? 0) && !(await ports.records.get(offered));
    const result = review(snapshot, records, questionAt(ports.now(), ports.settings), isErased ? undefined : offered);
    if (isDeepStrictEqual(result.state, before)) return undefined;
    if (!(await withLook(ports, user, ports.snapshots.saveProvisionalAccess(user, result.state, snapshot))))
      return CONFLICT;
    measureProvisional(ports, before, result);
    return undefined;
  });
}

async function offer(ports: ProvisionalPorts, record: PurchaseRecord): Promise<void> {
  const grant = grantFor(record, questionAt(ports.now(), ports.settings));
  if (!grant) return;
  const user = await buyerOf(ports, record.id, record.customerUserId);
  // Nobody can ask about the access of a Botsi profile whose user is not known.
  if (!user.customerUserId && user.userKey === userKeyInId(record.id)) return;
  const snapshot = await ports.snapshots.get(user.userKey);
  const isGiven = snapshot.provisional?.grants.some((each) => isSameSend(each, grant));
  if (isGiven || (await belongsToAnother(ports, record))) return;
  await reviewProvisional(ports, user, grant, snapshot);
}

/** Starts or ends what a record's sender asked for. `isHeldUp` says that it gets no attempt because its store is failing. */
export async function applyProvisional(
  ports: ProvisionalPorts,
  record: PurchaseRecord | undefined,
  { isHeldUp = false } = {},
): Promise<void> {
  if (!record?.provisional || record.status === 'validated') return;
  if (isDiscredited(record)) await reviewProvisional(ports, await buyerOf(ports, record.id, record.customerUserId));
  else if (isHeldUp || record.isParked || hasFailedSinceOpened(record)) await offer(ports, record);
}

/** The same, but it never throws. The purchase's next attempt, or the user's next look, makes up for a failure. */
export const tryToApplyProvisional: typeof applyProvisional = (ports, ...rest) =>
  applyProvisional(ports, ...rest).catch(logUnsaved(ports));
