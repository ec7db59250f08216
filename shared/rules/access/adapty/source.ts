import { MINUTE, SECOND } from '../../../lib/time.ts';
import type { Level } from '../level.ts';
import { maxAgeMs, type Question, startOf } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import { changedSinceSnapshot, type Source } from '../source.ts';
import { type AdaptyState, adaptyAttributesSchema, loadAdaptyFields } from './state.ts';
import { adaptyStatuses } from './status.ts';

/** How long Adapty is given to apply a write that it has accepted, or may have. */
export const WRITE_LAG_MS = 2 * MINUTE;

const stateOf = ({ adapty }: Snapshot, { settings }: Question): AdaptyState | undefined =>
  settings.adapty.enabled ? adapty : undefined;

const isOutdated = ({ adapty, outdatedAt }: Snapshot): boolean =>
  outdatedAt !== undefined && outdatedAt >= (adapty?.asOf ?? 0);

/** Undefined once a profile has been read since. */
const expectedChangeOf = ({ adapty, changeExpectedBy = 0 }: Snapshot): number | undefined =>
  changeExpectedBy > (adapty?.asOf ?? 0) ? changeExpectedBy : undefined;

/** The profile is young enough for this caller, and nothing has happened to the user since it was read. */
function isFresh(snapshot: Snapshot, { asOf }: AdaptyState, question: Question): boolean {
  const { askedAt, maxAgeSeconds, settings } = question;
  if (isOutdated(snapshot) || askedAt >= (expectedChangeOf(snapshot) ?? Number.POSITIVE_INFINITY)) return false;
  if (maxAgeSeconds === undefined) return askedAt - asOf < settings.access.freshSeconds * SECOND;
  return askedAt - asOf < maxAgeMs(question) && (snapshot.lastSendAt ?? 0) <= asOf;
}

/** Adapty may know more than the clock does: the level may have been renewed, or its grace period may have ended. */
function outdatedLevelsIn(state: AdaptyState, question: Question): Level[] {
  const hasPassed = (time: number | null) => time !== null && time > state.asOf && time <= question.askedAt;
  const whenRead = adaptyStatuses(state, { ...question, askedAt: state.asOf });
  return adaptyStatuses(state, question)
    .filter(
      ({ level, reason }, index) =>
        reason === 'assumed_renewal' ||
        whenRead[index]?.reason === 'assumed_renewal' ||
        (reason !== 'lifetime' && hasPassed(level.expiresAt)) ||
        hasPassed(startOf(level)),
    )
    .map(({ level }) => level);
}

export const adaptySource: Source = {
  provider: 'adapty',

  report(snapshot, question, outage) {
    const state = stateOf(snapshot, question);
    const age = question.askedAt - (state?.asOf ?? Number.NEGATIVE_INFINITY);
    if (outage && age >= question.settings.access.staleSeconds * SECOND)
      return { statuses: [], doubts: [], isTooOld: true };
    const doubts = outage && isOutdated(snapshot) ? [changedSinceSnapshot(outage)] : [];
    return { statuses: adaptyStatuses(state, question, outage), doubts, asOf: state?.asOf };
  },

  // A Paddle or Stripe request names no product, so it could be for any level.
  mayGive: () => true,

  freshness(snapshot, question) {
    const state = stateOf(snapshot, question);
    if (!state || !isFresh(snapshot, state, question)) return { mustBeAsked: question.settings.adapty.enabled };
    const expectsChange = expectedChangeOf(snapshot) !== undefined;
    return { mustBeAsked: false, outdatedLevels: outdatedLevelsIn(state, question), expectsChange };
  },

  lookTimes: (snapshot) => [expectedChangeOf(snapshot) ?? 0],

  attributes: [
    ...Object.keys(adaptyAttributesSchema.shape),
    // These are only compared or indexed, by the table itself.
    ...['adaptySavedAt', 'adaptyDigest', 'adaptyDigestAt', 'lookupKey', 'lookupSort'],
  ],
  load: loadAdaptyFields,
  // A write that was sent before an erasure must not bring the user back.
  isEmpty: ({ adapty, changeExpectedBy = 0, erasedAt = 0 }) => !adapty && changeExpectedBy <= erasedAt + WRITE_LAG_MS,
};
