// When the snapshot can answer by itself, with no provider and no other read.

import type { Access, AccessList } from '../../contract/access.ts';
import { toAnswer } from './decide-access.ts';
import { allActive, type Question } from './level-status.ts';
import type { Snapshot } from './snapshot.ts';
import { bestIn, reportOf, sources } from './sources.ts';
import { isKnownSettled } from './undecided-purchases.ts';

/** A "yes" from a fresh snapshot. A "no" too, if the caller has sent `max-age` and nothing casts doubt on it. */
export function rememberedAnswer(question: Question, snapshot: Snapshot): Access | AccessList | undefined {
  const { levelId, noCache, maxAgeSeconds } = question;
  if (noCache || maxAgeSeconds === 0) return undefined;
  const reports = sources.map((source) => {
    const freshness = source.freshness(snapshot, question);
    return { ...freshness, ...reportOf(source, snapshot, question, freshness.outage) };
  });
  const unasked = reports.filter(({ mustBeAsked }) => mustBeAsked);
  if (levelId === undefined && unasked.length > 0) return undefined;

  // What the gateway itself gives would hide a later expiry that the user has paid for.
  const mayHidePaid = unasked.some(({ statuses }) => statuses.some(({ level }) => level.id === levelId));
  const fresh = reports.filter(({ mustBeAsked, source }) => !mustBeAsked && (source.provider || !mayHidePaid));
  const statuses = bestIn(fresh, question);
  const outdated = fresh.flatMap(({ outdatedLevels = [] }) => outdatedLevels);
  if (allActive(statuses))
    return statuses.some(({ level }) => outdated.includes(level)) ? undefined : toAnswer(question, statuses, fresh);

  const isCertain =
    maxAgeSeconds !== undefined &&
    reports.every(
      ({ mustBeAsked, outage, expectsChange, doubts }) =>
        !mustBeAsked && !outage && !expectsChange && doubts.length === 0,
    ) &&
    !outdated.some(({ id }) => levelId === undefined || id === levelId) &&
    !statuses.some(({ reason }) => reason === 'unknown') &&
    isKnownSettled(snapshot, question);
  return isCertain ? toAnswer(question, statuses, fresh) : undefined;
}
