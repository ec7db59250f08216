// Botsi has no call that reads a profile, but its validate call also restores, and answers with the current profile.
// A recheck sends a validated request again for that answer. These rules say when, and with which request.
// https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase

import { SECOND } from '../../../lib/time.ts';
import { isActive, type LevelStatus, type Question } from '../level-status.ts';
import { noticeDueSince } from '../play-store/notification.ts';
import { type BotsiStatus, unpaidStatuses } from './payment.ts';
import type { BotsiPurchase, BotsiState } from './state.ts';
import { type Finding, findingsOf, isRunning } from './status.ts';

export type RecheckPlan =
  | { readonly step: 'none' }
  | { readonly step: 'ask'; readonly purchase: BotsiPurchase }
  /** Another access check is asking right now. */
  | { readonly step: 'wait' }
  /** The last recheck failed, and it is too soon for another. */
  | { readonly step: 'failed'; readonly cause: string };

export const NO_ANSWER_YET = 'Botsi has not answered in time';

function awaitsRenewal({ asOf, statuses }: Finding, { askedAt, settings }: Question): boolean {
  const isRecent = askedAt - asOf < settings.access.freshSeconds * SECOND;
  return statuses.some(({ ranOutAt }) => ranOutAt !== undefined && (ranOutAt > asOf || !isRecent));
}

const isOld = ({ asOf }: Finding, { askedAt, settings }: Question): boolean =>
  askedAt - asOf >= (settings.botsi.recheckSeconds ?? Number.POSITIVE_INFINITY) * SECOND;

const noticedIn = ({ askWith }: Finding, { askedAt }: Question): BotsiPurchase[] =>
  askWith.filter((purchase) => noticeDueSince(purchase, askedAt) !== undefined);

function isDue(finding: Finding, question: Question): boolean {
  const { enabled, recheckSeconds } = question.settings.botsi;
  if (!enabled || recheckSeconds === null || finding.askWith.length === 0) return false;
  if (noticedIn(finding, question).length > 0) return true;
  const wasRefused = finding.askWith.some(
    ({ refusedAt = 0 }) => refusedAt >= finding.asOf && question.askedAt < refusedAt + recheckSeconds * SECOND,
  );
  return !wasRefused && (question.noCache || isOld(finding, question) || awaitsRenewal(finding, question));
}

/** Whether Botsi is still to be asked about a purchase that it has not spoken of for long, or since it ran out. */
export const awaitsItsTurn = (state: BotsiState | undefined, question: Question): boolean =>
  findingsOf(state, question).some(
    (finding) =>
      isDue(finding, question) &&
      (isOld(finding, question) || finding.statuses.some(({ ranOutAt = 0 }) => ranOutAt > finding.asOf)),
  );

/** One recheck renews one finding, so a user with several may have some that have waited since before `time`. */
export const hasUnaskedSince = (state: BotsiState | undefined, question: Question, time: number): boolean =>
  findingsOf(state, question).some(
    (finding) =>
      isDue(finding, question) &&
      Math.max(finding.asOf, ...finding.askWith.map(({ refusedAt = 0 }) => refusedAt)) < time,
  );

export const hasUnansweredNotice = (state: BotsiState | undefined, question: Question): boolean =>
  findingsOf(state, question).some((finding) => isDue(finding, question) && noticedIn(finding, question).length > 0);

/** First a finding that bears on the question, then an overdue one, then a running one. */
function mostUrgent(due: Finding[], question: Question): BotsiPurchase | undefined {
  const isAskedAbout = ({ statuses }: Finding) => statuses.some(({ level }) => level.id === question.levelId);
  const isOverdue = (finding: Finding) => isOld(finding, question) || awaitsRenewal(finding, question);
  const [first] = due.toSorted(
    (a, b) =>
      Number(isAskedAbout(b)) - Number(isAskedAbout(a)) ||
      Number(isOverdue(b)) - Number(isOverdue(a)) ||
      Number(b.statuses.some(isRunning)) - Number(a.statuses.some(isRunning)) ||
      (isOverdue(a) ? a.asOf - b.asOf : (b.askWith[0]?.sentAt ?? 0) - (a.askWith[0]?.sentAt ?? 0)),
  );
  return first?.askWith[0];
}

export function planRecheck(state: BotsiState | undefined, question: Question, now = question.askedAt): RecheckPlan {
  const due = findingsOf(state, question).filter((finding) => isDue(finding, question));
  // Botsi asks the store only about the token that it is sent.
  const [noticed] = due.flatMap((finding) => noticedIn(finding, question));
  const purchase = noticed ?? mostUrgent(due, question);
  if (!purchase) return { step: 'none' };

  const last = state?.recheck;
  if (last?.endsBy !== undefined && now < last.endsBy) return { step: 'wait' };
  if (!last || question.askedAt - last.startedAt >= question.settings.access.freshSeconds * SECOND)
    return { step: 'ask', purchase };
  const cause = last.endsBy === undefined ? last.failure : NO_ANSWER_YET;
  if (noticed && (!cause || last.startedAt < (noticeDueSince(noticed, now) ?? 0))) return { step: 'ask', purchase };
  return cause && due.some(({ asOf }) => asOf <= last.startedAt) ? { step: 'failed', cause } : { step: 'none' };
}

function whileFailing(status: BotsiStatus, outage: string): LevelStatus {
  const mayHaveRenewed = status.ranOutAt !== undefined && (status.reason === 'unknown' || status.stale);
  if (!mayHaveRenewed) return { ...status, stale: true };
  return { ...status, stale: true, reason: 'unknown', doubt: `the subscription may have renewed, and ${outage}` };
}

/** An old finding that the latest recheck did not renew, because it was refused or went to another purchase. */
const wasPassedOver = (finding: Finding, state: BotsiState | undefined, question: Question): boolean =>
  finding.askWith.length > 0 && isOld(finding, question) && (state?.recheck?.startedAt ?? 0) > finding.asOf;

function whilePassedOver(finding: Finding, question: Question): LevelStatus[] {
  const { statuses, askWith } = finding;
  const shown = statuses.length > 0 ? statuses : askWith.flatMap((purchase) => unpaidStatuses(purchase, question));
  // A refusal takes nothing from a "yes".
  return shown.map((status) => (isActive(status) && !isDue(finding, question) ? status : { ...status, stale: true }));
}

/** What Botsi's state says. In an `outage`, a finding that is due answers as stale, or not at all if it is too old. */
export function botsiStatuses(
  state: BotsiState | undefined,
  question: Question,
  outage: string | undefined,
): { statuses: LevelStatus[]; isTooOld: boolean } {
  const findings = findingsOf(state, question);
  const failing = findings.filter((finding) => outage !== undefined && isDue(finding, question));
  const tooOld = failing.filter(
    ({ asOf }) => question.askedAt - asOf >= question.settings.access.staleSeconds * SECOND,
  );
  const statuses = findings.flatMap((finding) => {
    if (!outage || !failing.includes(finding))
      return wasPassedOver(finding, state, question) ? whilePassedOver(finding, question) : finding.statuses;
    // What Apple has signed does not grow old with Botsi's silence.
    const usable = finding.statuses.filter(({ isSigned }) => isSigned || !tooOld.includes(finding));
    return usable.map((each) => whileFailing(each, outage));
  });
  return { statuses, isTooOld: tooOld.length > 0 };
}
