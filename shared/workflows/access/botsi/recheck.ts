import type { AppleData } from '../../../contract/app-store.ts';
import { SECOND } from '../../../lib/time.ts';
import type { SnapshotUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import { applyBotsiAnswer, isBeingTakenBack, recordTransfer } from '../../../rules/access/botsi/answer.ts';
import { NO_ANSWER_YET, planRecheck } from '../../../rules/access/botsi/recheck.ts';
import {
  type BotsiPurchase,
  type BotsiState,
  changePurchase,
  EMPTY_BOTSI_STATE,
} from '../../../rules/access/botsi/state.ts';
import type { AccessQuery } from '../../../rules/access/level-status.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import { failedRefresh, type MissedRefresh } from '../../../rules/access/sources.ts';
import type { Guard } from '../../health/guard.ts';
import { BUSY, pollUntil } from '../../poll.ts';
import { readAppleData } from '../app-store/keep-data.ts';
import { measureRecheck } from '../metrics.ts';
import { logUnsaved, type SnapshotPorts } from '../request-sync.ts';
import { areOneBuyer } from './link-profile.ts';
import { savedAfter, updateBotsiState } from './update-state.ts';

/** Time for a recheck to store its answer, before other checks take it for lost. */
const SAVING_MS = SECOND;

type RecheckPorts = SnapshotPorts & Uses<'providers' | 'tokenUsers' | 'appleData'>;

export interface Rechecked {
  readonly state: BotsiState | undefined;
  /** Why Botsi could not be asked, if it should have been and could not. */
  readonly missed?: MissedRefresh | undefined;
}

interface RecheckRequest {
  readonly user: SnapshotUser;
  readonly query: AccessQuery;
  readonly guard: Guard;
  readonly deadline: number;
}

/** When Botsi transferred the purchase to another user, if it has. Sending it again would then move it back. */
async function transferTimeOf(
  ports: RecheckPorts,
  userKey: string,
  { tokenKey }: BotsiPurchase,
): Promise<number | undefined> {
  if (ports.settings.botsi.sharing === 'share') return undefined;
  const latest = await ports.tokenUsers.getTokenUser(tokenKey);
  return !latest || (await areOneBuyer(ports, latest.userKey, userKey)) ? undefined : latest.validatedAt;
}

/** This is how someone who subscribed before `appStore` was set comes to hear from Apple. */
async function appleDataFor(
  ports: RecheckPorts,
  userKey: string,
  { store, tokenKey, apple }: BotsiPurchase,
): Promise<AppleData | undefined> {
  if (store !== 'app_store' || !ports.settings.appStore) return undefined;
  if (!apple?.proof) await ports.tokenUsers.addUserOfToken(tokenKey, userKey);
  return readAppleData(ports, tokenKey);
}

async function sendAgain(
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
    appleDataFor(ports, user.userKey, purchase).catch(logUnsaved(ports)),
  ]);
  const validation = { store, request, submittedAt: undefined, isFirst: false, appleData };
  const receivedAt = ports.now();
  const error = verdict.outcome === 'validated' ? undefined : verdict.error;
  if (error) ports.log.warn('A recheck failed', { store, kind: error.kind, status: error.status });
  measureRecheck(ports, purchase, verdict);
  const failure = verdict.outcome === 'undecided' ? verdict.failure.message : undefined;

  function finish(before: BotsiState): BotsiState {
    if (!before.recheck) return before;
    const state = { ...before, recheck: { startedAt: before.recheck.startedAt, failure } };
    if (verdict.outcome === 'declined') return changePurchase(state, tokenKey, { refusedAt: readAt });
    if (verdict.outcome === 'undecided' || verdict.profile?.provider !== 'botsi') return state;
    return applyBotsiAnswer(state, { profile: verdict.profile, readAt, receivedAt, validation }, ports.settings);
  }
  const saved = await updateBotsiState(ports, user, finish, snapshot).catch(logUnsaved(ports));
  return {
    state: saved?.botsi ?? finish(snapshot.botsi ?? EMPTY_BOTSI_STATE),
    missed: failure === undefined ? undefined : failedRefresh(failure),
  };
}

/** Waits for the recheck that another access check is making. */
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

/** Asks Botsi about a user if that is due. Of several checks that race, the one that first writes its turn down asks. */
export async function recheckBotsi(ports: RecheckPorts, recheck: RecheckRequest, known: Snapshot): Promise<Rechecked> {
  const { user, query, deadline } = recheck;
  const state = known.botsi;
  const plan = planRecheck(state, query, ports.now());
  if (!state || plan.step === 'none') return { state };
  if (plan.step === 'failed') return { state, missed: failedRefresh(plan.cause) };
  if (plan.step === 'wait') return awaitRecheck(ports, recheck, state);
  if (ports.now() >= deadline) return { state, missed: failedRefresh(NO_ANSWER_YET) };

  const { purchase } = plan;
  const transferredAt = await transferTimeOf(ports, user.userKey, purchase);
  if (transferredAt !== undefined) {
    const { tokenKey } = purchase;
    const isUnsettled = (each: BotsiState | undefined): boolean =>
      isBeingTakenBack(each, tokenKey, transferredAt, ports.now());
    const end = (each: BotsiState): BotsiState =>
      isUnsettled(each) ? each : recordTransfer(each, tokenKey, transferredAt);
    const updated = await updateBotsiState(ports, user, end, known);
    return isUnsettled(updated.botsi) ? { state: updated.botsi } : recheckBotsi(ports, recheck, updated);
  }

  const startedAt = ports.now();
  const reserved = {
    ...state,
    savedAt: savedAfter(state, startedAt),
    recheck: { startedAt, endsBy: deadline + SAVING_MS },
  };
  const won = await ports.snapshots.saveBotsiState({ ...user, skipsDirtyFlag: true }, reserved, state.savedAt);
  return won
    ? sendAgain(ports, recheck, won, purchase)
    : recheckBotsi(ports, recheck, await ports.snapshots.get(user.userKey));
}
