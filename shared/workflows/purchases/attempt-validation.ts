// Makes one attempt to validate a purchase, and stores what comes of it. Submissions, retries and probes all make their
// attempts through here, after taking the record's lease.

import { providerOf } from '../../contract/stores.ts';
import { allFinished } from '../../lib/all-finished.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { type FinishedAttempt, finishAttempt } from '../../rules/purchases/finish-attempt.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { type Refund, withRefund } from '../../rules/purchases/refund.ts';
import { putOffAttempt, rejectAsAnotherUsers } from '../../rules/purchases/state-machine.ts';
import type { Verdict } from '../../rules/purchases/verdict.ts';
import { saveAdaptyBuyer } from '../access/adapty/save-buyer.ts';
import { saveBotsiBuyer } from '../access/botsi/save-answer.ts';
import { tryToApplyProvisional } from '../access/provisional-access.ts';
import { validationGuard } from '../health/store-health.ts';
import { startNeededRevalidation } from './follow-up-settlement.ts';
import { measureAttempt } from './metrics.ts';
import { validateWithProfile } from './missing-profile.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { readRefund } from './refunds.ts';
import { checkSubmissionOrder } from './submission-order.ts';
import { type OwnershipPorts, takeOwnership } from './token-ownership.ts';
import { updateRecord } from './update-record.ts';

/** A call is cut off this long before its lease ends, so that it cannot overlap a call under the next lease. */
const HANDOVER_MS = 500;

export type ValidationPorts = OwnershipPorts &
  Uses<
    'providers' | 'profileRequests' | 'tokenUsers' | 'appleData' | 'googleVoids' | 'health' | 'queue' | 'accessQueue'
  >;

/** `record` is as the attempt left it, or undefined if the purchase was erased meanwhile. */
export interface AttemptResult {
  /**
   * The provider was not called if the token is another user's, or if another user's newer submission must go first.
   */
  readonly verdict: Verdict | { readonly outcome: 'another_users' | 'waiting' };
  readonly record: PurchaseRecord | undefined;
}

function report(runtime: Runtime, record: PurchaseRecord, verdict: Verdict): void {
  measureAttempt(runtime, record, verdict);
  if (verdict.outcome === 'validated') return;
  const { kind, status, error_code } = verdict.error;
  runtime.log.warn('Attempt failed', { purchase_id: record.id, store: record.store, kind, status, error_code });
}

/**
 * Stores the attempt in the purchase's record and, if the provider accepted it, the buyer's levels in their snapshot.
 */
async function storeResult(
  ports: ValidationPorts,
  record: PurchaseRecord,
  attempt: FinishedAttempt,
  refund: Refund | undefined,
): Promise<PurchaseRecord | undefined> {
  const { request, verdict, startedAt } = attempt;
  const finish = async () =>
    enqueueIfRescheduled(
      ports,
      await updateRecord(ports, record, (current, context) =>
        finishAttempt(withRefund(current, refund, context), attempt, context),
      ),
    );
  if (verdict.outcome !== 'validated') return finish();

  const validated = { request, profile: verdict.profile, readAt: startedAt };
  // Adapty's profile can be read again if saving it fails, so the two writes can run side by side.
  if (providerOf(record.store) === 'adapty')
    return (await allFinished(finish(), saveAdaptyBuyer(ports, record, validated)))[0];

  // Botsi has no call that reads a profile, so its levels are saved first. If that fails, the purchase stays pending
  // and a retry fetches them again.
  await saveBotsiBuyer(ports, record, validated);
  return finish();
}

/**
 * Takes ownership of the token, calls the provider, and stores the result. `record` must hold the caller's lease. If
 * the token is another user's, the purchase is rejected without a call. Either way, the buyer's provisional access is
 * then started or ended to match. `isInline` says that the backend has just submitted the purchase, and is waiting.
 */
export async function attemptValidation(
  ports: ValidationPorts,
  record: PurchaseRecord,
  deadline: number,
  { isInline = false } = {},
): Promise<AttemptResult> {
  const { store, lease, submittedAt } = record;
  if (!lease || !record.request) throw new Error(`Purchase ${record.id} was attempted without a lease or a request`);
  const { leaseId } = lease;
  // An inline attempt is for the token's newest submission, so it is spared the reads.
  const order = isInline ? 'go_on' : await checkSubmissionOrder(ports, record);
  if (order === 'wait') {
    const { after } = await updateRecord(ports, record, (current, context) => putOffAttempt(current, leaseId, context));
    return { verdict: { outcome: 'waiting' }, record: after };
  }

  if (order === 'another_users' || !(await takeOwnership(ports, record))) {
    const { after } = await updateRecord(ports, record, (current, context) =>
      rejectAsAnotherUsers(current, leaseId, context),
    );
    await tryToApplyProvisional(ports, after);
    return { verdict: { outcome: 'another_users' }, record: after };
  }

  const request = { body: record.request.body, tokens: record.request.tokens };
  const callDeadline = Math.min(deadline, lease.until - HANDOVER_MS);
  const validate = () => ports.providers[providerOf(store)].validate(store, request, callDeadline);
  // A refund that the store has reported already must show in the purchase's event. It is read during the call, to save
  // time. If that read fails, the follow-up makes up for it.
  const refund = readRefund(ports, record).catch(() => undefined);
  // The guard reports the call's result to the provider's health, for the circuit breaker and for detecting outages.
  const { verdict, after } = await validationGuard(ports, record).call(
    () => validateWithProfile(ports, record, validate, callDeadline),
    async ({ result: verdict, startedAt, endedAt }) => {
      report(ports, record, verdict);
      const attempt = { leaseId, request, submittedAt, startedAt, endedAt, verdict };
      return { verdict, after: await storeResult(ports, record, attempt, await refund) };
    },
  );
  // A submission that arrived during the call needs a revalidation. `followUpSettlement` would open it later, which is
  // why a failure here is ignored. But during a deploy, a function of release 0.1.0 could write the record first, and
  // would drop the `needsRevalidation` flag that it does not know.
  if (after?.needsRevalidation) await startNeededRevalidation(ports, after).catch(() => undefined);
  await tryToApplyProvisional(ports, after);
  return { verdict, record: after };
}
