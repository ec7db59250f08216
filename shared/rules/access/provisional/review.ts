// When provisional access starts and ends. The purchases' records decide, so a review is safe to repeat at any time.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import { environmentIn } from '../../../contract/sent-purchase.ts';
import { DAY, SECOND } from '../../../lib/time.ts';
import { isDiscredited, validatedAfter } from '../../purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../purchases/purchase-record.ts';
import type { LevelStatus, Question } from '../level-status.ts';
import { isActive } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import { bestIn, reportsOn } from '../sources.ts';
import { endOf } from './source.ts';
import type { ProvisionalGrant, ProvisionalState } from './state.ts';
import { NO_PROVISIONAL_ACCESS } from './state.ts';

/** Whoever has had a level that the provider never confirmed gets no other for this long. */
const WAIT_MS = 30 * DAY;
/** Keeps the snapshot small, however many tokens are sent for one user. */
const MOST_GRANTS = 20;

export interface Review {
  readonly state: ProvisionalState;
  /** The grants that have just ended with a level that the provider has not given. */
  readonly unconfirmed: readonly ProvisionalGrant[];
}

/** What a record asks for, unless the provider has judged it or its time is over. */
export function grantFor(record: PurchaseRecord, { askedAt, settings }: Question): ProvisionalGrant | undefined {
  const { id, kind, store, request, provisional: asked } = record;
  if (!asked || !request || isDiscredited(record) || validatedAfter(record, asked.sentAt)) return undefined;
  const grant = { id, kind, store, environment: environmentIn(request), ...asked };
  const isOver = askedAt >= asked.sentAt + settings.access.provisionalSeconds * SECOND;
  return isOver || (isSandbox(grant) && !settings.access.countSandbox) ? undefined : grant;
}

export const isSameSend = (a: ProvisionalGrant, b: ProvisionalGrant): boolean =>
  a.id === b.id && a.kind === b.kind && a.sentAt === b.sentAt;

/** The levels that the user has from a provider. */
function realLevelsIn(snapshot: Snapshot, question: Question): LevelStatus[] {
  const reports = reportsOn(question, { snapshot }).filter(({ source }) => source.provider);
  return bestIn(reports, question).filter(isActive);
}

const lacking = ({ levels }: ProvisionalGrant, real: readonly LevelStatus[]): string[] =>
  levels.filter((id) => !real.some(({ level }) => level.id === id));

const untilOf = ({ level, reason }: LevelStatus): number =>
  reason === 'lifetime' ? Number.MAX_SAFE_INTEGER : (level.expiresAt ?? 0);

/** The wait ends early when a real level comes, or is renewed. */
function waitStillOn({ unconfirmed }: ProvisionalState, real: readonly LevelStatus[], now: number) {
  if (!unconfirmed || now >= unconfirmed.at + WAIT_MS) return undefined;
  const wasHeld = (status: LevelStatus) =>
    unconfirmed.held.some(({ id, until }) => id === status.level.id && until >= untilOf(status));
  return real.every(wasHeld) ? unconfirmed : undefined;
}

/** An app may send its purchase again at every start, which adds nothing. */
function withGrant(grants: ProvisionalGrant[], offered: ProvisionalGrant): ProvisionalGrant[] {
  const covers = ({ id, validatedAt, levels }: ProvisionalGrant) =>
    id === offered.id && validatedAt === undefined && offered.levels.every((level) => levels.includes(level));
  return grants.some(covers) ? grants : [...grants, offered].slice(0, MOST_GRANTS);
}

/** `records` has the record of each of the snapshot's grants, or undefined for one that was erased. */
export function review(
  snapshot: Snapshot,
  records: readonly (PurchaseRecord | undefined)[],
  question: Question,
  offered?: ProvisionalGrant,
): Review {
  const { askedAt: now } = question;
  const before = snapshot.provisional ?? NO_PROVISIONAL_ACCESS;
  const real = realLevelsIn(snapshot, question);

  const judged = before.grants.map((stored, index) => {
    const record = records[index];
    const validatedAt = stored.validatedAt ?? (record && validatedAfter(record, stored.sentAt));
    const grant = validatedAt === undefined ? stored : { ...stored, validatedAt };
    const isCutShort = !record || (validatedAt === undefined && isDiscredited(record));
    return { grant, endsAt: Math.min(endOf(grant, snapshot, question), isCutShort ? now : Number.POSITIVE_INFINITY) };
  });
  const failed = judged.filter(({ grant, endsAt }) => endsAt <= now && lacking(grant, real).length > 0);
  const held = real.map((status) => ({ id: status.level.id, until: untilOf(status) }));
  const ended = failed.length > 0 && { unconfirmed: { at: Math.max(...failed.map(({ endsAt }) => endsAt)), held } };
  const unconfirmed = waitStillOn({ ...before, ...ended }, real, now);

  // A renewal that is only assumed may run out before the provider shows the real one.
  const confirmed = real.filter(({ reason }) => reason !== 'assumed_renewal');
  const running = judged
    .filter(({ endsAt }) => endsAt > now)
    .map(({ grant }) => (grant.validatedAt === undefined ? grant : { ...grant, levels: lacking(grant, confirmed) }))
    .filter(({ levels }) => levels.length > 0);
  const grants = offered && !unconfirmed ? withGrant(running, offered) : running;

  const unproven = grants.filter((grant) => lacking(grant, real).length > 0).map(({ sentAt }) => sentAt);
  const starts = unconfirmed && grants.length > 0 ? [...unproven, before.startedAt ?? now] : unproven;
  const state = {
    revision: before.revision,
    grants,
    ...(starts.length > 0 && { startedAt: Math.min(...starts) }),
    ...(unconfirmed && { unconfirmed }),
  };
  return { state, unconfirmed: failed.map(({ grant }) => grant) };
}
