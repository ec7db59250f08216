// Handles one submission, for the validate routes of all four stores (`lambda/validate-handler.ts`). The purchase is
// recorded before anything else, so that it cannot be lost. It then usually gets an inline attempt, which is one that
// the backend waits for, and a queue message through which the retry worker does whatever remains.

import { randomUUID } from 'node:crypto';
import type { Submission } from '../../contract/submission.ts';
import { SECOND } from '../../lib/time.ts';
import {
  applyResubmission,
  applySubmission,
  leaveFirstAttemptToQueue,
} from '../../rules/purchases/apply-submission.ts';
import { endLease, holdsLease, isBeingErased } from '../../rules/purchases/lease.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { needsFollowUp, rejectAsAnotherUsers, revalidationFrom } from '../../rules/purchases/state-machine.ts';
import type { ProviderAnswer } from '../../rules/purchases/verdict.ts';
import { tryToApplyProvisional } from '../access/provisional-access.ts';
import { recordOpenPurchase } from '../access/purchase-effects.ts';
import { mayTryInline, storeMustPark } from '../health/store-health.ts';
import { attemptValidation, type ValidationPorts } from './attempt-validation.ts';
import { startNeededRevalidation } from './follow-up-settlement.ts';
import { enqueuePurchase } from './queue-purchase.ts';
import { keepFindableByToken } from './search-by-token.ts';
import { belongsToAnother, takeOwnership } from './token-ownership.ts';
import { type RecordUpdate, updateRecord, upsertRecord } from './update-record.ts';
import { waitForLease } from './wait-for-lease.ts';

/** What became of a submission. The handler turns this into the HTTP response. */
export type Acceptance =
  /** The provider has not judged the purchase yet, and the retry worker will keep trying. */
  | { readonly outcome: 'queued'; readonly record: PurchaseRecord }
  /** The provider accepted the purchase or answered with an error, and its response is passed on. */
  | { readonly outcome: 'answered'; readonly record: PurchaseRecord; readonly answer: ProviderAnswer }
  /** The token belongs to another user. */
  | { readonly outcome: 'another_users'; readonly record: PurchaseRecord }
  /** The submission was not recorded, because an erasure is about to delete the purchase's record. */
  | { readonly outcome: 'being_erased'; readonly record: PurchaseRecord };

/** The request that is making a submission. `leaseId` identifies it in the record's lease. */
interface Submitter {
  readonly submission: Submission;
  readonly leaseId: string;
  readonly deadline: number;
}

interface StoredSubmission {
  readonly record: PurchaseRecord;
  /** True if this submission created or reopened the record, which therefore has no queue message yet. */
  readonly isNewlyOpen: boolean;
}

const isSettledWithWorkLeft = (record: PurchaseRecord): boolean => record.status !== 'pending' && needsFollowUp(record);

function storedBy({ before, after }: RecordUpdate): StoredSubmission {
  if (!after) throw new Error('The purchase was not recorded');
  return { record: after, isNewlyOpen: before?.generation !== after.generation };
}

/**
 * Stores the submission in the purchase's `validation` record, or in its `revalidation` record if the purchase is
 * validated already. The submitter gets that record's lease if it is free.
 */
async function storeSubmission(ports: ValidationPorts, { submission, leaseId }: Submitter): Promise<StoredSubmission> {
  const { id } = submission;
  const validation = storedBy(
    await upsertRecord(ports, { id, kind: 'validation' }, undefined, (current, context) =>
      applySubmission(current, submission, leaseId, context),
    ),
  );
  if (validation.record.status !== 'validated' || isBeingErased(validation.record, ports.now())) return validation;
  // An earlier submission is still waiting for its revalidation. Opening that first keeps its body from being lost.
  if (validation.record.needsRevalidation) await startNeededRevalidation(ports, validation.record);
  return storedBy(
    await upsertRecord(ports, { id, kind: 'revalidation' }, undefined, (current, context) =>
      applyResubmission(current ?? revalidationFrom(validation.record), submission, leaseId, context),
    ),
  );
}

/**
 * Waits for the lease of a revalidation that has another call in flight, for up to one provider timeout. Apps restore
 * purchases and show the user the result, so each overlapping submission of a validated purchase should get the
 * provider's answer instead of a 202. If the wait fails, `stored` is returned as it was.
 */
async function waitForOwnLease(
  ports: ValidationPorts,
  stored: StoredSubmission,
  { submission, leaseId, deadline }: Submitter,
): Promise<StoredSubmission> {
  if (stored.record.kind !== 'revalidation' || holdsLease(stored.record, leaseId)) return stored;
  const waiting = {
    leaseId,
    deadline: Math.min(deadline, ports.now() + ports.settings.providerTimeoutSeconds * SECOND),
  };
  const afterWait = await waitForLease(ports, stored.record, waiting, (current, context) =>
    applyResubmission(current, submission, leaseId, context),
  );
  if (!afterWait) return stored;
  const { record, isNewlyOpen } = storedBy(afterWait);
  return { record, isNewlyOpen: isNewlyOpen || stored.isNewlyOpen };
}

async function tryNow(ports: ValidationPorts, leased: PurchaseRecord, deadline: number): Promise<Acceptance> {
  const { verdict, record = leased } = await attemptValidation(ports, leased, deadline, { isInline: true });
  if (verdict.outcome === 'another_users') return { outcome: 'another_users', record };
  return 'answer' in verdict ? { outcome: 'answered', record, answer: verdict.answer } : { outcome: 'queued', record };
}

/**
 * Leaves the attempt to the retry worker, but still checks ownership, so that the backend learns at once if the token
 * is another user's. `isHeldUp` says that the provider's trouble is what delays the purchase, and not merely the
 * backend's wish not to wait. Only then does skipping the attempt start provisional access.
 */
async function leaveToQueue(
  ports: ValidationPorts,
  { record, isNewlyOpen }: StoredSubmission,
  leaseId: string,
  isHeldUp: boolean,
): Promise<Acceptance> {
  const isOwner = holdsLease(record, leaseId)
    ? await takeOwnership(ports, record)
    : !(await belongsToAnother(ports, record));
  const releaseLease = isNewlyOpen ? leaveFirstAttemptToQueue : endLease;
  const { after = record } = await updateRecord(ports, record, (current, context) =>
    isOwner
      ? releaseLease(isHeldUp ? { ...current, delayedAt: context.now } : current, leaseId, context)
      : rejectAsAnotherUsers(current, leaseId, context),
  );
  await tryToApplyProvisional(ports, after, { isHeldUp });
  return { outcome: isOwner ? 'queued' : 'another_users', record: after };
}

/**
 * Records a purchase, enqueues it, and makes one attempt if it can. `inline` is false if the backend has sent
 * `Prefer: respond-async` and so wants no attempt. This function throws only when the purchase may not have been
 * recorded, in which case the backend must submit it again.
 */
export async function acceptPurchase(
  ports: ValidationPorts,
  submission: Submission,
  { inline, deadline }: { inline: boolean; deadline: number },
): Promise<Acceptance> {
  const submitter: Submitter = { submission, leaseId: randomUUID(), deadline };
  const [stored, mayTry, isStoreWaiting] = await Promise.all([
    storeSubmission(ports, submitter),
    inline && mayTryInline(ports, submission),
    // Without an inline attempt, the store's state is read only if the purchase could give provisional access.
    !inline && Boolean(submission.provisionalLevels ?? submission.signed) && storeMustPark(ports, submission.store),
  ]);
  if (isBeingErased(stored.record, ports.now())) return { outcome: 'being_erased', record: stored.record };
  const afterWait = mayTry ? await waitForOwnLease(ports, stored, submitter) : stored;
  const { record, isNewlyOpen } = afterWait;
  const triesNow = mayTry && holdsLease(record, submitter.leaseId);
  const isHeldUp = inline ? !mayTry : isStoreWaiting;

  const attempted = (
    triesNow ? tryNow(ports, record, deadline) : leaveToQueue(ports, afterWait, submitter.leaseId, isHeldUp)
  ).catch((error): Acceptance => {
    ports.log.error('The inline attempt broke off; the queue will try again', error, { purchase_id: record.id });
    return { outcome: 'queued', record };
  });
  // Three things are done during the attempt, to save time. The queue message is sent, which will make the first retry
  // or publish the event. The purchase is indexed for the search by token. And the buyer's snapshot learns of the
  // purchase, so that an access check does not answer "no" from the snapshot alone.
  const queued = isNewlyOpen && triesNow ? enqueuePurchase(ports, record) : undefined;
  const [acceptance] = await Promise.all([
    attempted,
    keepFindableByToken(ports, record),
    recordOpenPurchase(ports, record),
  ]);

  // A purchase that was already pending has a queue message, but that may be minutes away. If this submission has
  // settled the purchase, another message is sent, so that its event is published without that wait.
  if (queued) await queued;
  else if (isNewlyOpen || isSettledWithWorkLeft(acceptance.record)) await enqueuePurchase(ports, acceptance.record);
  return acceptance;
}
