// When provisional access starts and ends. The purchases' records decide, so a review is safe to repeat at any time.

import { PROVIDERS } from '../../../contract/stores.ts';
import { DAY } from '../../../lib/time.ts';
import { isDiscredited, validatedAfter } from '../../purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../purchases/purchase-record.ts';
import { type AccessQuery, isActive, type LevelStatus } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import { bestIn, reportsOn, skipping } from '../sources.ts';
import { endOf, HANDOVER_MS } from './source.ts';
import { NO_PROVISIONAL_ACCESS, type ProvisionalGrant, type ProvisionalState } from './state.ts';

/** Whoever has had a level that the provider never confirmed gets no other for this long. */
const WAIT_MS = 30 * DAY;
/** These keep the snapshot small, however many tokens are sent for one user. */
const MOST_GRANTS = 30;
const MOST_ALIKE = 10;

export interface Review {
  readonly state: ProvisionalState;
  /** The grants that have just ended with a level that the provider has not given. */
  readonly unconfirmed: readonly ProvisionalGrant[];
}

/** The levels that the user has from a provider, and would have during an outage. */
function realLevelsIn(snapshot: Snapshot, query: AccessQuery): LevelStatus[] {
  const reports = reportsOn(query, skipping(PROVIDERS, snapshot));
  return bestIn(
    reports.filter(({ source }) => source.provider),
    query,
  ).filter(isActive);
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

/** A level takes over only if the provider has shown it since the validation, and it outlasts the handover. */
function withoutConfirmed(grant: ProvisionalGrant, real: readonly LevelStatus[]): ProvisionalGrant {
  const { validatedAt } = grant;
  if (validatedAt === undefined) return grant;
  const confirmed = real.filter((status) => status.asOf >= validatedAt && untilOf(status) > validatedAt + HANDOVER_MS);
  return { ...grant, levels: lacking(grant, confirmed) };
}

/** An app may send its purchase again at every start, or restore dozens at once. Neither must crowd out a new level. */
function withGrant(grants: ProvisionalGrant[], offered: ProvisionalGrant): ProvisionalGrant[] {
  const covering = grants.filter(
    ({ validatedAt, signed, levels }) =>
      validatedAt === undefined && !signed === !offered.signed && offered.levels.every((id) => levels.includes(id)),
  );
  const isCovered = covering.some(({ id }) => id === offered.id) || covering.length >= MOST_ALIKE;
  return isCovered || grants.length >= MOST_GRANTS ? grants : [...grants, offered];
}

/** `records` has the record of each of the snapshot's grants, or undefined for one that was erased or that Apple has revoked. */
export function review(
  snapshot: Snapshot,
  records: readonly (PurchaseRecord | undefined)[],
  query: AccessQuery,
  offered: readonly ProvisionalGrant[] = [],
): Review {
  const { now } = query;
  const before = snapshot.provisional ?? NO_PROVISIONAL_ACCESS;
  const real = realLevelsIn(snapshot, query);

  const judged = before.grants.map((stored, index) => {
    const record = records[index];
    const validatedAt = stored.validatedAt ?? (record && validatedAfter(record, stored.submittedAt));
    const grant = validatedAt === undefined ? stored : { ...stored, validatedAt };
    const isCutShort = !record || (validatedAt === undefined && isDiscredited(record, stored.submittedAt));
    return { grant, endsAt: Math.min(endOf(grant, snapshot, query), isCutShort ? now : Number.POSITIVE_INFINITY) };
  });
  const failed = judged.filter(({ grant, endsAt }) => endsAt <= now && lacking(grant, real).length > 0);
  const held = real.map((status) => ({ id: status.level.id, until: untilOf(status) }));
  const failedAt = failed.flatMap(({ grant, endsAt }) => (grant.signed ? [] : endsAt));
  const ended = failedAt.length > 0 && { unconfirmed: { at: Math.max(...failedAt), held } };
  const unconfirmed = waitStillOn({ ...before, ...ended }, real, now);

  const running = judged
    .filter(({ endsAt }) => endsAt > now)
    .map(({ grant }) => withoutConfirmed(grant, real))
    .filter(({ levels }) => levels.length > 0);
  const grants = offered.filter(({ signed }) => signed || !unconfirmed).reduce(withGrant, running);

  const unproven = grants
    .filter((grant) => !grant.signed && lacking(grant, real).length > 0)
    .map(({ submittedAt }) => submittedAt);
  const starts = unconfirmed && grants.length > 0 ? [...unproven, before.startedAt ?? now] : unproven;
  const state = {
    revision: before.revision,
    grants,
    ...(starts.length > 0 && { startedAt: Math.min(...starts) }),
    ...(unconfirmed && { unconfirmed }),
  };
  return { state, unconfirmed: failed.map(({ grant }) => grant) };
}
