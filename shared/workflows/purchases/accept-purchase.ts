import { randomUUID } from 'node:crypto';
import type { SentPurchase } from '../../contract/submission.ts';
import { SECOND } from '../../lib/time.ts';
import { applyResend, applySend, leaveFirstAttemptToQueue } from '../../rules/purchases/apply-submission.ts';
import { endLease, holdsLease, isBeingErased } from '../../rules/purchases/lease.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { needsFollowUp, rejectAsAnotherUsers, revalidationFrom } from '../../rules/purchases/state-machine.ts';
import type { ProviderAnswer } from '../../rules/purchases/verdict.ts';
import { tryToApplyProvisional } from '../access/provisional-access.ts';
import { noteOpenPurchase } from '../access/purchase-effects.ts';
import { mayTryInline, storeMustWait } from '../health/store-health.ts';
import { attemptValidation, type ValidationPorts } from './attempt-validation.ts';
import { startOwedRevalidation } from './follow-up-settlement.ts';
import { queuePurchase } from './queue-purchase.ts';
import { keepFindableByToken } from './search-by-token.ts';
import { belongsToAnother, claimTokens } from './token-ownership.ts';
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
  readonly sent: SentPurchase;
  readonly holder: string;
  readonly deadline: number;
}

interface StoredSend {
  readonly record: PurchaseRecord;
  /** This send made the record pending, so no message exists for it yet. */
  readonly isNewlyOpen: boolean;
}

function storedBy({ before, after }: RecordUpdate): StoredSend {
  if (!after) throw new Error('The purchase was not recorded');
  return { record: after, isNewlyOpen: before?.generation !== after.generation };
}

async function storeSend(ports: ValidationPorts, { sent, holder }: Send): Promise<StoredSend> {
  const { id } = sent;
  const validation = storedBy(
    await upsertRecord(ports, { id, kind: 'validation' }, undefined, (current, moment) =>
      applySend(current, sent, holder, moment),
    ),
  );
  if (validation.record.status !== 'validated' || isBeingErased(validation.record, ports.now())) return validation;
  if (validation.record.owesRevalidation) await startOwedRevalidation(ports, validation.record);
  return storedBy(
    await upsertRecord(ports, { id, kind: 'revalidation' }, undefined, (current, moment) =>
      applyResend(current ?? revalidationFrom(validation.record), sent, holder, moment),
    ),
  );
}

/** Apps restore purchases and show the answer, so overlapping resends of a validated purchase take turns. */
async function waitForTurn(
  ports: ValidationPorts,
  stored: StoredSend,
  { sent, holder, deadline }: Send,
): Promise<StoredSend> {
  if (stored.record.kind !== 'revalidation' || holdsLease(stored.record, holder)) return stored;
  const waiting = {
    holder,
    deadline: Math.min(deadline, ports.now() + ports.settings.providerTimeoutSeconds * SECOND),
  };
  const turn = await waitForLease(ports, stored.record, waiting, (current, moment) =>
    applyResend(current, sent, holder, moment),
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
  { record, isNewlyOpen }: StoredSend,
  holder: string,
  isHeldUp: boolean,
): Promise<Acceptance> {
  const isOwner = holdsLease(record, holder)
    ? await claimTokens(ports, record)
    : !(await belongsToAnother(ports, record));
  const letGo = isNewlyOpen ? leaveFirstAttemptToQueue : endLease;
  const { after = record } = await updateRecord(ports, record, (current, moment) =>
    isOwner
      ? letGo(isHeldUp ? { ...current, delayedAt: moment.now } : current, holder, moment)
      : rejectAsAnotherUsers(current, holder, moment),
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
  sent: SentPurchase,
  { inline, deadline }: { inline: boolean; deadline: number },
): Promise<Acceptance> {
  const send: Send = { sent, holder: randomUUID(), deadline };
  const [stored, mayTry, mustWait] = await Promise.all([
    storeSend(ports, send),
    inline && mayTryInline(ports, sent),
    !inline && Boolean(sent.provisionalLevels ?? sent.signed) && storeMustWait(ports, sent.store),
  ]);
  if (isBeingErased(stored.record, ports.now())) return { outcome: 'being_erased', record: stored.record };
  const turn = mayTry ? await waitForTurn(ports, stored, send) : stored;
  const { record, isNewlyOpen } = turn;
  const triesNow = mayTry && holdsLease(record, send.holder);

  const attempted = (
    triesNow ? tryNow(ports, record, deadline) : leaveToQueue(ports, turn, send.holder, inline ? !mayTry : mustWait)
  ).catch((error): Acceptance => {
    ports.log.error('The inline attempt broke off; the queue will try again', error, { purchase_id: record.id });
    return { outcome: 'queued', record };
  });
  // These are done during the attempt, to save time. The message makes the first retry, or else publishes the event.
  const queued = isNewlyOpen && triesNow ? queuePurchase(ports, record) : undefined;
  const [acceptance] = await Promise.all([
    attempted,
    keepFindableByToken(ports, record),
    noteOpenPurchase(ports, record),
  ]);

  if (queued) await queued;
  // A resent purchase has a message already, but that may be minutes away, and an event should not wait for it.
  else if (isNewlyOpen || (acceptance.record.status !== 'pending' && needsFollowUp(acceptance.record)))
    await queuePurchase(ports, acceptance.record);
  return acceptance;
}
