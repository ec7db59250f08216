// Rechecks a user at Botsi. Botsi has no call that reads a profile, so the gateway repeats the validation of one of the
// user's purchases, and stores the answer in the snapshot's Botsi state. `refresh-if-due.ts` calls `recheckBotsi`, at
// the end of this file, for access checks and syncs. The steps are:
//
// 1. Have the rule `planRecheck` say whether a recheck is due, and of which purchase.
// 2. If Botsi has transferred that purchase to another user, record the loss and plan again. Validating it for this
//    user would move it back, and take it from its new user.
// 3. Reserve the recheck, with a conditional write to the snapshot. Of several checks that race, only one succeeds, and
//    the others wait for its result. So a burst of checks makes one call to Botsi.
// 4. Call Botsi, and store the answer in a write that also ends the reservation.
//
// A reservation has a time limit, `endsBy`, so that a function that dies during its call does not keep others waiting.

import type { AppleData } from '../../../contract/app-store.ts';
import { SECOND } from '../../../lib/time.ts';
import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import { applyBotsiAnswer } from '../../../rules/access/botsi/answer.ts';
import { NO_ANSWER_YET, planRecheck } from '../../../rules/access/botsi/recheck.ts';
import {
  type BotsiPurchase,
  type BotsiState,
  changePurchase,
  EMPTY_BOTSI_STATE,
} from '../../../rules/access/botsi/state.ts';
import { recordTransfer } from '../../../rules/access/botsi/transfer.ts';
import type { AccessQuery } from '../../../rules/access/query.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { failedRefresh, type MissedRefresh } from '../../../rules/access/sources.ts';
import type { Guard } from '../../health/guard.ts';
import { BUSY, pollUntil } from '../../poll.ts';
import { readAppleData } from '../app-store/keep-data.ts';
import { measureRecheck } from '../metrics.ts';
import { logSnapshotNotSaved, type SnapshotPorts } from '../request-sync.ts';
import { transferTimeOf } from './transfers.ts';
import { savedAfter, updateBotsiState } from './update-state.ts';

/** How long a reservation outlasts the call's deadline, to leave time for storing the answer. */
const SAVING_MS = SECOND;

type RecheckPorts = SnapshotPorts & Uses<'providers' | 'tokenUsers' | 'appleData'>;

export interface Rechecked {
  /** Botsi's part of the user's snapshot, as it stands after any recheck. */
  readonly state: BotsiState | undefined;
  /** Set if a recheck was due and there is no answer from Botsi. It says why. */
  readonly missed?: MissedRefresh | undefined;
}

interface RecheckRequest {
  readonly user: SnapshotUser;
  readonly query: AccessQuery;
  /** Reports to a circuit breaker how the call went. The caller has already checked that the breaker allows it. */
  readonly guard: Guard;
  readonly deadline: number;
}

/**
 * Reads what Apple has signed about an App Store purchase, if the setting `appStore` is on. Unless that data already
 * counts for this user (`proof`), they are also added to the token's users, so that Apple's notifications find them.
 * That is how someone who subscribed before `appStore` was set comes to be covered.
 */
async function followAppleData(
  ports: RecheckPorts,
  userKey: string,
  { store, tokenKey, apple }: BotsiPurchase,
): Promise<AppleData | undefined> {
  if (store !== 'app_store' || !ports.settings.appStore) return undefined;
  if (!apple?.proof) await ports.tokenUsers.addUserOfToken(tokenKey, userKey);
  return readAppleData(ports, tokenKey);
}

/** Makes the recheck that the caller has reserved, stores its result and ends the reservation. */
async function callBotsiAndStore(
  ports: RecheckPorts,
  { user, guard, deadline }: RecheckRequest,
  snapshot: Snapshot,
  purchase: BotsiPurchase,
): Promise<Rechecked> {
  const { store, request, tokenKey } = purchase;
  if (!request) throw new Error('A purchase without a request was chosen for a recheck');
  const readAt = ports.now();
  const [verdict, appleData] = await Promise.all([
    guard.call(
      () => ports.providers.botsi.recheck(store, request, deadline),
      async ({ result }) => result,
    ),
    followAppleData(ports, user.userKey, purchase).catch(logSnapshotNotSaved(ports)),
  ]);
  // A recheck is no submission, which the rules can tell from its having no `submittedAt`.
  const validation = { store, request, submittedAt: undefined, isFirst: false, appleData };
  const receivedAt = ports.now();
  const error = verdict.outcome === 'validated' ? undefined : verdict.error;
  if (error) ports.log.warn('A recheck failed', { store, kind: error.kind, status: error.status });
  measureRecheck(ports, purchase, verdict);
  // `declined` is a refusal, which counts as an answer and not as a failure.
  const failure = verdict.outcome === 'failure' ? verdict.failure.message : undefined;

  /** Applies the result to a Botsi state, which may be newer than the one in which the recheck was reserved. */
  function withResult(before: BotsiState): BotsiState {
    // If the reservation is gone, the state was erased during the call, and the answer must not bring it back.
    if (!before.recheck) return before;
    // Leaving out `endsBy` ends the reservation. The checks that are waiting for it then read `failure`.
    const state = { ...before, recheck: { startedAt: before.recheck.startedAt, failure } };
    // A refusal changes no level. Its time is stored to put off the next recheck.
    if (verdict.outcome === 'declined') return changePurchase(state, tokenKey, { refusedAt: readAt });
    if (verdict.outcome === 'failure' || verdict.profile?.provider !== 'botsi') return state;
    return applyBotsiAnswer(state, { profile: verdict.profile, readAt, receivedAt, validation }, ports.settings);
  }
  const saved = await updateBotsiState(ports, user, withResult, snapshot).catch(logSnapshotNotSaved(ports));
  return {
    // If the write failed, the result is applied in memory, so that this check can still use it.
    state: saved?.botsi ?? withResult(snapshot.botsi ?? EMPTY_BOTSI_STATE),
    missed: failure === undefined ? undefined : failedRefresh(failure),
  };
}

/**
 * Waits for the recheck that another check or sync has reserved, by reading the snapshot until the reservation ends,
 * and returns that recheck's result. If the reservation or the deadline runs out first, the recheck counts as failed.
 */
async function awaitRecheck(
  ports: RecheckPorts,
  { user, deadline }: RecheckRequest,
  known: BotsiState,
): Promise<Rechecked> {
  let state: BotsiState | undefined = known;
  const result = await pollUntil(ports, Math.min(known.recheck?.endsBy ?? 0, deadline), async (isFirstTry) => {
    if (!isFirstTry) state = (await ports.snapshots.get(user.userKey)).botsi;
    return state?.recheck?.endsBy === undefined ? state?.recheck?.failure : BUSY;
  });
  const failure = result === BUSY ? NO_ANSWER_YET : result;
  return { state, missed: failure === undefined ? undefined : failedRefresh(failure) };
}

/** Rechecks the user at Botsi if that is due, and returns their Botsi state. It throws if the table fails. */
export async function recheckBotsi(
  ports: RecheckPorts,
  recheck: RecheckRequest,
  snapshot: Snapshot,
): Promise<Rechecked> {
  const { user, query, deadline } = recheck;
  const state = snapshot.botsi;
  const plan = planRecheck(state, query, ports.now());
  if (!state || plan.step === 'none') return { state };
  // The last recheck failed, and it is too soon for another.
  if (plan.step === 'failed') return { state, missed: failedRefresh(plan.cause) };
  if (plan.step === 'wait') return awaitRecheck(ports, recheck, state);
  if (ports.now() >= deadline) return { state, missed: failedRefresh(NO_ANSWER_YET) };

  const { purchase } = plan;
  const transferredAt = await transferTimeOf(ports, user.userKey, purchase);
  if (transferredAt !== undefined) {
    const withTransfer = (each: BotsiState) => recordTransfer(each, purchase.tokenKey, transferredAt, ports.settings);
    return recheckBotsi(ports, recheck, await updateBotsiState(ports, user, withTransfer, snapshot));
  }

  const startedAt = ports.now();
  const reserved = {
    ...state,
    savedAt: savedAfter(state, startedAt),
    recheck: { startedAt, endsBy: deadline + SAVING_MS },
  };
  // The write succeeds only if `savedAt`, which serves as the state's revision, is unchanged. If someone else has
  // written first, plan again from what they stored. A reservation changes no level, so it sets no dirty flag.
  const reservedSnapshot = await ports.snapshots.saveBotsiState(
    { ...user, skipsDirtyFlag: true },
    reserved,
    state.savedAt,
  );
  return reservedSnapshot
    ? callBotsiAndStore(ports, recheck, reservedSnapshot, purchase)
    : recheckBotsi(ports, recheck, await ports.snapshots.get(user.userKey));
}
