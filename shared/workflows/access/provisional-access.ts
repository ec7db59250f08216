// Keeps a user's provisional access in step with their purchases.

import { isDeepStrictEqual } from 'node:util';
import { tokenKeyOf, userKeyInId } from '../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import { isRevoked, mergeAppleData } from '../../rules/access/app-store/data.ts';
import { queryAt } from '../../rules/access/level-status.ts';
import { grantsFor, isNeedless } from '../../rules/access/provisional/grants.ts';
import { review } from '../../rules/access/provisional/review.ts';
import { NO_PROVISIONAL_ACCESS, type ProvisionalGrant } from '../../rules/access/provisional/state.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { hasFailedSinceOpened } from '../../rules/purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { belongsToAnother, type OwnershipPorts } from '../purchases/token-ownership.ts';
import { readAppleData } from './app-store/keep-data.ts';
import { buyerOf } from './botsi/link-profile.ts';
import { measureProvisional } from './metrics.ts';
import { enqueueIfDirty, logUnsaved, type SnapshotPorts } from './request-sync.ts';

type ReviewPorts = SnapshotPorts & Uses<'records' | 'appleData'>;
export type ProvisionalPorts = ReviewPorts & OwnershipPorts & Uses<'tokenUsers'>;

export const needsReview = ({ provisional }: Snapshot): boolean =>
  Boolean(provisional?.grants.length || provisional?.unconfirmed);

/** Undefined if the purchase has been erased, or Apple has revoked it. */
async function recordBehind(ports: ReviewPorts, { id, kind }: ProvisionalGrant): Promise<PurchaseRecord | undefined> {
  const record = await ports.records.get({ id, kind });
  if (!record?.signed) return record;
  const { originalId, transaction } = record.signed;
  const data = await readAppleData(ports, tokenKeyOf('app_store', originalId));
  return isRevoked(mergeAppleData(data, { transactions: [transaction] }), transaction.id, ports.now())
    ? undefined
    : record;
}

/** Ends what is over, notes what is validated, and adds `offered` if the user may have it. A change marks the user for a look. */
export function reviewProvisional(
  ports: ReviewPorts,
  user: SnapshotUser,
  offered: readonly ProvisionalGrant[] = [],
  presumed?: Snapshot,
): Promise<void> {
  return retryOnConflict("The user's provisional access", async (isFirstTry) => {
    const snapshot = (isFirstTry && presumed) || (await ports.snapshots.get(user.userKey));
    const before = snapshot.provisional ?? NO_PROVISIONAL_ACCESS;
    const records = await Promise.all(before.grants.map((grant) => recordBehind(ports, grant)));
    // A purchase that an erasure has taken since must not bring its buyer back.
    const stands = offered[0] && (await recordBehind(ports, offered[0]));
    const result = review(snapshot, records, queryAt(ports.now(), ports.settings), stands ? offered : []);
    if (isDeepStrictEqual(result.state, before)) return undefined;
    if (!(await enqueueIfDirty(ports, user, ports.snapshots.saveProvisionalAccess(user, result.state, snapshot))))
      return CONFLICT;
    measureProvisional(ports, before, result);
    return undefined;
  });
}

async function offer(ports: ProvisionalPorts, record: PurchaseRecord): Promise<void> {
  const grants = grantsFor(record, queryAt(ports.now(), ports.settings));
  if (grants.length === 0) return;
  const user = await buyerOf(ports, record.id, record.customerUserId);
  // Nobody can ask about the access of a Botsi profile whose user is not known.
  if (!user.customerUserId && user.userKey === userKeyInId(record.id)) return;
  const snapshot = await ports.snapshots.get(user.userKey);
  const offered = grants.filter((grant) => !isNeedless(grant, snapshot, ports.settings));
  if (offered.length === 0 || (await belongsToAnother(ports, record))) return;
  if (record.signed)
    await ports.tokenUsers.addUserOfToken(tokenKeyOf('app_store', record.signed.originalId), user.userKey);
  await reviewProvisional(ports, user, offered, snapshot);
}

/** Starts or ends what a record's sender asked for. `isHeldUp` says that it gets no attempt because its store is failing. */
export async function applyProvisional(
  ports: ProvisionalPorts,
  record: PurchaseRecord | undefined,
  { isHeldUp = false } = {},
): Promise<void> {
  if (!record || !(record.provisional || record.signed) || record.status === 'validated') return;
  if (record.status === 'rejected' || record.lastError?.kind === 'refused')
    await reviewProvisional(ports, await buyerOf(ports, record.id, record.customerUserId));
  if (isHeldUp || record.isParked || hasFailedSinceOpened(record)) await offer(ports, record);
}

/** The same, but it never throws. The purchase's next attempt, or the user's next look, makes up for a failure. */
export const tryToApplyProvisional: typeof applyProvisional = (ports, ...rest) =>
  applyProvisional(ports, ...rest).catch(logUnsaved(ports));
