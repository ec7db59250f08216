// Decides when a user's provisional access starts and ends. A review compares the grants in their snapshot with the
// records of the purchases behind them, drops what is over, and adds any new grants that the user may have. It goes by
// the records alone, so it is safe to repeat at any time. The workflow `provisional-access.ts` stores the result.
//
// In this file a real level is one that a provider gives. A grant is signed if it rests on a transaction that Apple has
// signed, and unsigned if it rests only on the backend's `Provisional-Access` header.
//
// Example: Ada submits a purchase at 12:00 during an outage, and gets a grant for `premium`.
// - If the provider validates it at 14:00 and shows `premium`, the real level takes over and the grant is dropped.
// - If the provider refuses it at 14:00, the grant ends at once. She then gets no unsigned grant for 30 days, so that
//   made-up tokens cannot give her free access in every outage.

import { PROVIDERS } from '../../../contract/stores.ts';
import { DAY } from '../../../lib/time.ts';
import { isDiscredited, validatedAfter } from '../../purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../purchases/purchase-record.ts';
import { isActive, type LevelStatus } from '../level-status.ts';
import { mergeResults } from '../merge.ts';
import type { AccessQuery } from '../query.ts';
import type { Snapshot } from '../snapshot.ts';
import { evaluateSources, skipping } from '../sources.ts';
import { endOf, HANDOVER_MS } from './source.ts';
import { NO_PROVISIONAL_ACCESS, type ProvisionalGrant, type ProvisionalState } from './state.ts';

/**
 * The cooldown: how long a user gets no unsigned grant, after one has ended without the provider giving its level. It
 * is stored as the state's `unconfirmed`.
 */
const COOLDOWN_MS = 30 * DAY;
/** This limit and the next keep the snapshot small, however many tokens are submitted for one user. */
const MOST_GRANTS = 30;
const MOST_GRANTS_FOR_SAME_LEVELS = 10;

type Cooldown = ProvisionalState['unconfirmed'];

/** A stored grant, and when it ends or has ended. */
interface GrantWithEnd {
  readonly grant: ProvisionalGrant;
  readonly endsAt: number;
}

export interface Review {
  /** The user's provisional access after the review. */
  readonly state: ProvisionalState;
  /** The grants that have just ended with a level that the provider has not given. */
  readonly unconfirmed: readonly ProvisionalGrant[];
}

/**
 * The user's active real levels. They are judged as if both providers were failing, since a review calls neither. So a
 * level that the snapshot can no longer confirm, such as an old grace period, does not count.
 */
function realLevelsIn(snapshot: Snapshot, query: AccessQuery): LevelStatus[] {
  const ofProviders = evaluateSources(snapshot, query, skipping(PROVIDERS)).filter(({ provider }) => provider);
  return mergeResults(ofProviders, query).statuses.filter(isActive);
}

/** Those of a grant's levels that are not among the `real` ones. */
const levelsMissingFrom = ({ levels }: ProvisionalGrant, real: readonly LevelStatus[]): string[] =>
  levels.filter((id) => !real.some(({ level }) => level.id === id));

/** When a real level ends, as a number that can be stored and compared even for a lifetime level. */
const heldUntil = ({ level, reason }: LevelStatus): number =>
  reason === 'lifetime' ? Number.MAX_SAFE_INTEGER : (level.expiresAt ?? 0);

/**
 * Brings a stored grant up to date with its purchase's record, and works out when it ends. Normally that is at its time
 * limit, or shortly after its validation (`endOf`). It ends now if the record is gone, or if the purchase was refused
 * or rejected without having been validated (`isDiscredited`).
 */
function withEnd(
  stored: ProvisionalGrant,
  record: PurchaseRecord | undefined,
  snapshot: Snapshot,
  query: AccessQuery,
): GrantWithEnd {
  const validatedAt = stored.validatedAt ?? (record && validatedAfter(record, stored.submittedAt));
  const grant = validatedAt === undefined ? stored : { ...stored, validatedAt };
  const isCutShort = !record || (validatedAt === undefined && isDiscredited(record, stored.submittedAt));
  return { grant, endsAt: Math.min(endOf(grant, snapshot, query), isCutShort ? query.now : Number.POSITIVE_INFINITY) };
}

/**
 * The cooldown that starts because these grants have ended unconfirmed, if any was unsigned. It records the real levels
 * that the user holds already, so that those are not later mistaken for a new payment.
 */
function cooldownStartedBy(unconfirmed: readonly GrantWithEnd[], real: readonly LevelStatus[]): Cooldown {
  const unsignedEnds = unconfirmed.flatMap(({ grant, endsAt }) => (grant.signed ? [] : endsAt));
  if (unsignedEnds.length === 0) return undefined;
  const held = real.map((status) => ({ id: status.level.id, until: heldUntil(status) }));
  return { at: Math.max(...unsignedEnds), held };
}

/**
 * The cooldown, or undefined once it is over. It ends after 30 days, or as soon as a provider gives the user a new
 * level or renews one.
 */
function ifStillRunning(cooldown: Cooldown, real: readonly LevelStatus[], now: number): Cooldown {
  if (!cooldown || now >= cooldown.at + COOLDOWN_MS) return undefined;
  const wasHeldAtStart = (status: LevelStatus) =>
    cooldown.held.some(({ id, until }) => id === status.level.id && until >= heldUntil(status));
  return real.every(wasHeldAtStart) ? cooldown : undefined;
}

/**
 * Removes from a validated grant each level that a real one has taken over. The provider must have shown the real level
 * since the validation, and it must outlast the handover, which is the 15 minutes that the provider has to show what
 * was bought. Otherwise an old subscription that is about to expire could end the grant, and leave the buyer with a
 * gap.
 */
function withoutConfirmed(grant: ProvisionalGrant, real: readonly LevelStatus[]): ProvisionalGrant {
  const { validatedAt } = grant;
  if (validatedAt === undefined) return grant;
  const confirmed = real.filter(
    (status) => status.asOf >= validatedAt && heldUntil(status) > validatedAt + HANDOVER_MS,
  );
  return { ...grant, levels: levelsMissingFrom(grant, confirmed) };
}

/**
 * Adds an offered grant, unless the same purchase already gives its levels or there is no room. An app may submit its
 * purchase again at every start, or restore dozens at once. Repeats are therefore skipped, and grants for the same
 * levels have a lower limit of their own, so that neither can use up the room for a different level.
 */
function withGrant(grants: ProvisionalGrant[], offered: ProvisionalGrant): ProvisionalGrant[] {
  const forSameLevels = grants.filter(
    ({ validatedAt, signed, levels }) =>
      validatedAt === undefined &&
      Boolean(signed) === Boolean(offered.signed) &&
      offered.levels.every((id) => levels.includes(id)),
  );
  const isRepeat = forSameLevels.some(({ id }) => id === offered.id);
  const isFull = forSameLevels.length >= MOST_GRANTS_FOR_SAME_LEVELS || grants.length >= MOST_GRANTS;
  return isRepeat || isFull ? grants : [...grants, offered];
}

/**
 * When the user's present run of provisional access began: the earliest submission among the unsigned grants whose
 * levels no provider has given. The time limit of every unsigned grant counts from then, so a new token does not extend
 * it.
 */
function startOfRun(
  grants: readonly ProvisionalGrant[],
  real: readonly LevelStatus[],
  cooldown: Cooldown,
  previousStart: number,
): number | undefined {
  const submissionTimes = grants
    .filter((grant) => !grant.signed && levelsMissingFrom(grant, real).length > 0)
    .map(({ submittedAt }) => submittedAt);
  // During a cooldown the remaining grants keep the previous start, although the grant that set it may be gone.
  // Otherwise the refusal of a first token would give a second token more time.
  const keepsPreviousStart = cooldown !== undefined && grants.length > 0;
  const starts = keepsPreviousStart ? [...submissionTimes, previousStart] : submissionTimes;
  return starts.length > 0 ? Math.min(...starts) : undefined;
}

/**
 * Works out the user's provisional access as it should be now.
 *
 * - `records` has the purchase record of each of the snapshot's grants, in the same order. It has undefined for a
 *   purchase that was erased, or that Apple has revoked.
 * - `offered` are the new grants that a purchase calls for, from `grants.ts`.
 */
export function review(
  snapshot: Snapshot,
  records: readonly (PurchaseRecord | undefined)[],
  query: AccessQuery,
  offered: readonly ProvisionalGrant[] = [],
): Review {
  const { now } = query;
  const before = snapshot.provisional ?? NO_PROVISIONAL_ACCESS;
  const real = realLevelsIn(snapshot, query);
  const stored = before.grants.map((grant, index) => withEnd(grant, records[index], snapshot, query));

  // A grant that has ended without the provider giving all of its levels is unconfirmed, and may start a cooldown.
  const unconfirmed = stored.filter(({ grant, endsAt }) => endsAt <= now && levelsMissingFrom(grant, real).length > 0);
  const cooldown = ifStillRunning(cooldownStartedBy(unconfirmed, real) ?? before.unconfirmed, real, now);

  // The grants that have not ended go on, for the levels that no real level has taken over.
  const running = stored
    .filter(({ endsAt }) => endsAt > now)
    .map(({ grant }) => withoutConfirmed(grant, real))
    .filter(({ levels }) => levels.length > 0);

  // A signed grant is allowed even during a cooldown, because Apple's signature cannot be made up.
  const allowed = offered.filter(({ signed }) => signed || !cooldown);
  const grants = allowed.reduce(withGrant, running);

  const startedAt = startOfRun(grants, real, cooldown, before.startedAt ?? now);
  const state = {
    revision: before.revision,
    grants,
    ...(startedAt !== undefined && { startedAt }),
    ...(cooldown && { unconfirmed: cooldown }),
  };
  return { state, unconfirmed: unconfirmed.map(({ grant }) => grant) };
}
