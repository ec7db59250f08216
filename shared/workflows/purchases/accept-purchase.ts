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
import { mayTryInline, storeMustWait } from '../health/store-health.ts';
import { attemptValidation, type ValidationPorts } from './attempt-validation.ts';
import { startNeededRevalidation } from './follow-up-settlement.ts';
import { enqueuePurchase } from './queue-purchase.ts';
import { keepFindableByToken } from './search-by-token.ts';
import { belongsToAnother, takeOwnership } from './token-ownership.ts';
import { type RecordUpdate, updateRecord, upsertRecord } from './update-record.ts';
import { waitForLease } from './wait-for-lease.ts';

export type Acceptance =
  /** The provider has not judged it yet, and the queue will keep trying. */
  | { readonly outcome: 'queued'; readonly record: PurchaseRecord }
  | { readonly outcome: 'answered'; readonly record: PurchaseRecord; readonly answer: ProviderAnswer }
  | { readonly outcome: 'another_users'; readonly record: PurchaseRecord }
  /** It was not recorded, because its record is about to be deleted. */
  | { readonly outcome: 'being_erased'; readonly record: PurchaseRecord };

/** One caller's send. `holder` names it in the record's lease. */
interface Send {
  readonly submission: Submission;
  readonly leaseId: string;
  readonly deadline: number;
}

interface StoredSubmission {
  readonly record: PurchaseRecord;
  /** This send made the record pending, so no message exists for it yet. */
  readonly isNewlyOpen: boolean;
}

function storedBy({ before, after }: RecordUpdate): StoredSubmission {
  if (!after) throw new Error('The purchase was not recorded');
  return { record: after, isNewlyOpen: before?.generation !== after.generation };
}

async function storeSubmission(ports: ValidationPorts, { submission, leaseId }: Send): Promise<StoredSubmission> {
  const { id } = submission;
  const validation = storedBy(
    await upsertRecord(ports, { id, kind: 'validation' }, undefined, (current, context) =>
      applySubmission(current, submission, leaseId, context),
    ),
  );
  if (validation.record.status !== 'validated' || isBeingErased(validation.record, ports.now())) return validation;
  if (validation.record.needsRevalidation) await startNeededRevalidation(ports, validation.record);
  return storedBy(
    await upsertRecord(ports, { id, kind: 'revalidation' }, undefined, (current, context) =>
      applyResubmission(current ?? revalidationFrom(validation.record), submission, leaseId, context),
    ),
  );
}

/** Apps restore purchases and show the answer, so overlapping resends of a validated purchase take turns. */
async function waitForOwnLease(
  ports: ValidationPorts,
  stored: StoredSubmission,
  { submission, leaseId, deadline }: Send,
): Promise<StoredSubmission> {
  if (stored.record.kind !== 'revalidation' || holdsLease(stored.record, leaseId)) return stored;
  const waiting = {
    leaseId,
    deadline: Math.min(deadline, ports.now() + ports.settings.providerTimeoutSeconds * SECOND),
  };
  const turn = await waitForLease(ports, stored.record, waiting, (current, context) =>
    applyResubmission(current, submission, leaseId, context),
  );
  if (!turn) return stored;
  const { record, isNewlyOpen } = storedBy(turn);
  return { record, isNewlyOpen: isNewlyOpen || stored.isNewlyOpen };
}

async function tryNow(ports: ValidationPorts, leased: PurchaseRecord, deadline: number): Promise<Acceptance> {
  const { verdict, record = leased } = await attemptValidation(ports, leased, deadline);
  if (verdict.outcome === 'another_users') return { outcome: 'another_users', record };
  return verdict.outcome === 'undecided'
    ? { outcome: 'queued', record }
    : { outcome: 'answered', record, answer: verdict.answer };
}

/** Makes no attempt, but still tells the caller now if the token is another user's. */
async function leaveToQueue(
  ports: ValidationPorts,
  { record, isNewlyOpen }: StoredSubmission,
  leaseId: string,
  isHeldUp: boolean,
): Promise<Acceptance> {
  const isOwner = holdsLease(record, leaseId)
    ? await takeOwnership(ports, record)
    : !(await belongsToAnother(ports, record));
  const letGo = isNewlyOpen ? leaveFirstAttemptToQueue : endLease;
  const { after = record } = await updateRecord(ports, record, (current, context) =>
    isOwner
      ? letGo(isHeldUp ? { ...current, delayedAt: context.now } : current, leaseId, context)
      : rejectAsAnotherUsers(current, leaseId, context),
  );
  await tryToApplyProvisional(ports, after, { isHeldUp });
  return { outcome: isOwner ? 'queued' : 'another_users', record: after };
}

/**
 * Records a purchase, queues it, and tries it once unless `inline` is false.
 * It throws only when the purchase may not have been recorded, so that the caller must send it again.
 */
export async function acceptPurchase(
  ports: ValidationPorts,
  submission: Submission,
  { inline, deadline }: { inline: boolean; deadline: number },
): Promise<Acceptance> {
  const send: Send = { submission, leaseId: randomUUID(), deadline };
  const [stored, mayTry, mustWait] = await Promise.all([
    storeSubmission(ports, send),
    inline && mayTryInline(ports, submission),
    !inline && Boolean(submission.provisionalLevels ?? submission.signed) && storeMustWait(ports, submission.store),
  ]);
  if (isBeingErased(stored.record, ports.now())) return { outcome: 'being_erased', record: stored.record };
  const turn = mayTry ? await waitForOwnLease(ports, stored, send) : stored;
  const { record, isNewlyOpen } = turn;
  const triesNow = mayTry && holdsLease(record, send.leaseId);

  const attempted = (
    triesNow ? tryNow(ports, record, deadline) : leaveToQueue(ports, turn, send.leaseId, inline ? !mayTry : mustWait)
  ).catch((error): Acceptance => {
    ports.log.error('The inline attempt broke off; the queue will try again', error, { purchase_id: record.id });
    return { outcome: 'queued', record };
  });
  // These are done during the attempt, to save time. The message makes the first retry, or else publishes the event.
  const queued = isNewlyOpen && triesNow ? enqueuePurchase(ports, record) : undefined;
  const [acceptance] = await Promise.all([
    attempted,
    keepFindableByToken(ports, record),
    recordOpenPurchase(ports, record),
  ]);

  if (queued) await queued;
  // A resent purchase has a message already, but that may be minutes away, and an event should not wait for it.
  else if (isNewlyOpen || (acceptance.record.status !== 'pending' && needsFollowUp(acceptance.record)))
    await enqueuePurchase(ports, acceptance.record);
  return acceptance;
}
