// Starts and ends provisional access, which lets a buyer in while the provider cannot judge their purchase. The levels
// are stored in the buyer's snapshot as grants, each of which names the purchase behind it. There are two ways in:
//
// - `applyProvisional` is called by the purchase workflows whenever an attempt has ended or been skipped, and after an
//   operator's action. It offers new grants if the provider is failing, and ends grants if the purchase was refused.
// - `reviewProvisional` compares the stored grants with their purchases' records, and stores what should remain. Syncs,
//   notifications and erasures call it too.
//
// A purchase and a snapshot are separate items, so a crash can come between a change to one and the matching change to
// the other. A review therefore goes only by what is stored, and any later review makes up for one that was missed.

import { isDeepStrictEqual } from 'node:util';
import { tokenKeyOf, userKeyInId } from '../../contract/purchase-id.ts';
import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import { hasEndedEarly } from '../../rules/access/app-store/transactions.ts';
import { grantsFor, isRedundantGrant } from '../../rules/access/provisional/grants.ts';
import { review } from '../../rules/access/provisional/review.ts';
import { NO_PROVISIONAL_ACCESS, type ProvisionalGrant } from '../../rules/access/provisional/state.ts';
import { queryAt } from '../../rules/access/query.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { hasFailedSinceOpened } from '../../rules/purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { belongsToAnother, type OwnershipPorts } from '../purchases/token-ownership.ts';
import { appleSays } from './app-store/submitted-transaction.ts';
import { buyerOf } from './botsi/link-profile.ts';
import { measureProvisional } from './metrics.ts';
import { logSnapshotNotSaved, type SnapshotPorts, writeThenEnqueue } from './request-sync.ts';

type ReviewPorts = SnapshotPorts & Uses<'records' | 'appleData'>;
export type ProvisionalPorts = ReviewPorts & OwnershipPorts & Uses<'tokenUsers'>;

/**
 * Whether a review could change anything: the user has a grant, or is barred from new ones for a time (`unconfirmed`)
 * because an earlier grant ended without the provider giving its level.
 */
export const needsReview = ({ provisional }: Snapshot): boolean =>
  Boolean(provisional?.grants.length || provisional?.unconfirmed);

/**
 * The record of the purchase that a grant rests on. Undefined if the purchase has been erased, or if Apple has ended
 * its transaction early, as by a refund or an upgrade to another level. Either ends the grant.
 */
async function recordBehind(ports: ReviewPorts, { id, kind }: ProvisionalGrant): Promise<PurchaseRecord | undefined> {
  const record = await ports.records.get({ id, kind });
  return record && (await appleSays(ports, record, hasEndedEarly)) ? undefined : record;
}

/**
 * Brings the user's provisional access up to date: drops the grants that are over, records which purchases have been
 * validated, and adds the `offered` grants if the user may have them. A change sets the dirty flag, so that it is
 * published. If someone else writes the provisional access meanwhile, the review starts again.
 *
 * All `offered` grants must be for one purchase. `alreadyRead` is a snapshot that the caller has just read, which saves
 * the first try a read.
 */
export function reviewProvisional(
  ports: ReviewPorts,
  user: SnapshotUser,
  offered: readonly ProvisionalGrant[] = [],
  alreadyRead?: Snapshot,
): Promise<void> {
  return retryOnConflict("The user's provisional access", async (isFirstTry) => {
    const snapshot = (isFirstTry && alreadyRead) || (await ports.snapshots.get(user.userKey));
    const before = snapshot.provisional ?? NO_PROVISIONAL_ACCESS;
    const records = await Promise.all(before.grants.map((grant) => recordBehind(ports, grant)));
    // The offered purchase is read again, because an erasure may have deleted it. Storing its grants would then bring
    // the erased user back.
    const offeredRecord = offered[0] && (await recordBehind(ports, offered[0]));
    const result = review(snapshot, records, queryAt(ports.now(), ports.settings), offeredRecord ? offered : []);
    if (isDeepStrictEqual(result.state, before)) return undefined;
    const saved = await writeThenEnqueue(
      ports,
      user,
      ports.snapshots.saveProvisionalAccess(user, result.state, snapshot),
    );
    if (!saved) return CONFLICT;
    measureProvisional(ports, before, result);
    return undefined;
  });
}

/** Gives the buyer the grants that this purchase calls for, unless they have them already or may not have them. */
async function offerGrants(ports: ProvisionalPorts, record: PurchaseRecord): Promise<void> {
  const grants = grantsFor(record, queryAt(ports.now(), ports.settings));
  if (grants.length === 0) return;
  const user = await buyerOf(ports, record.id, record.customerUserId);
  // A purchase may name only a Botsi profile whose user is not known. Access checks name a user, so none could see a
  // grant.
  const isUnlinkedProfile = !user.customerUserId && user.userKey === userKeyInId(record.id);
  if (isUnlinkedProfile) return;
  const snapshot = await ports.snapshots.get(user.userKey);
  const offered = grants.filter((grant) => !isRedundantGrant(grant, snapshot, ports.settings));
  // Another user's token gives nothing.
  if (offered.length === 0 || (await belongsToAnother(ports, record))) return;
  // Apple's notifications name only the original transaction. The buyer is added to its users before the grant is
  // stored, so that a refund finds them and ends the grant.
  if (record.signed)
    await ports.tokenUsers.addUserOfToken(tokenKeyOf('app_store', record.signed.originalId), user.userKey);
  await reviewProvisional(ports, user, offered, snapshot);
}

/**
 * Starts or ends provisional access to match a purchase's record. It does nothing for a validated purchase, or for one
 * that came with neither the `Provisional-Access` header nor a signed transaction.
 *
 * Pass `isHeldUp` if the purchase got no attempt because its store is failing, which the record alone may not show.
 */
export async function applyProvisional(
  ports: ProvisionalPorts,
  record: PurchaseRecord | undefined,
  { isHeldUp = false } = {},
): Promise<void> {
  if (!record || !(record.provisional || record.signed) || record.status === 'validated') return;
  const wasTurnedDown = record.status === 'rejected' || record.lastError?.kind === 'refused';
  if (wasTurnedDown) await reviewProvisional(ports, await buyerOf(ports, record.id, record.customerUserId));
  // A refusal counts as a failed attempt here too, but `grantsFor` offers nothing for a submission that was refused.
  const isDelayedByProvider = isHeldUp || record.isParked || hasFailedSinceOpened(record);
  if (isDelayedByProvider) await offerGrants(ports, record);
}

/**
 * Like `applyProvisional`, but logs a failure instead of throwing it. The purchase's next attempt, or the user's next
 * sync, makes up for the failure.
 */
export const tryToApplyProvisional: typeof applyProvisional = (ports, ...rest) =>
  applyProvisional(ports, ...rest).catch(logSnapshotNotSaved(ports));
