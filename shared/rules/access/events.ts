// What subscribers to `access.changed` are told. A write that may change a user's access only marks the user. The access
// worker then takes a look: it asks the sources, and these rules say what that comes to.

import type { Access, AccessEvent, AccessList } from '../../contract/access.ts';
import type { AccessChange } from '../../contract/history.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { MINUTE, toIso } from '../../lib/time.ts';
import type { PurchaseRecord } from '../purchases/purchase-record.ts';
import { decideAccess, toAccess } from './decide-access.ts';
import { isActive, type LevelStatus, type Question } from './level-status.ts';
import { provisionalLevelsIn } from './provisional/source.ts';
import type { Announcement, Snapshot } from './snapshot.ts';
import type { Doubt } from './source.ts';
import { type Evidence, isErased, reportsOn, statusesIn } from './sources.ts';

const NOTHING_ANNOUNCED: Announcement = {
  revision: 0,
  levels: [],
  sequence: 0,
  occurredAt: 0,
  isPublished: true,
  isInDoubt: false,
  lookedAt: 0,
  lookAt: null,
  waitingFor: null,
};

export const announcementOf = ({ announcement = NOTHING_ANNOUNCED }: Snapshot): Announcement => announcement;

export const isLookDue = ({ lookAt }: Announcement, now: number): boolean => lookAt !== null && lookAt <= now;

const activeIn = (levels: readonly Access[]): Access[] => levels.filter(({ active }) => active);
const has = (levels: readonly Access[], id: string): boolean =>
  activeIn(levels).some((each) => each.access_level_id === id);

/** The levels that are active in `before` and not in `after`. */
export const lostBetween = (before: readonly Access[], after: readonly Access[]): Access[] =>
  activeIn(before).filter(({ access_level_id }) => !has(after, access_level_id));

/** Subscribers are told whenever this changes. */
const summaryOf = (levels: readonly Access[]): string =>
  activeIn(levels)
    .map(({ access_level_id, expires_at, provisional }) => `${access_level_id}\n${expires_at}\n${provisional}`)
    .join('\n');

/** Whether the snapshot, taken at its word, says something other than subscribers were told. */
export const isUnannounced = (snapshot: Snapshot, question: Question): boolean =>
  summaryOf(statusesIn(question, { snapshot }).map(toAccess)) !== summaryOf(announcementOf(snapshot).levels);

/**
 * Whether a check has answered yes where subscribers were told no, or the reverse, with no look on its way. No write need
 * be behind that: a setting may have changed, or a level may have run out while `access.reconcile` is off.
 */
export function contradictsEvents(snapshot: Snapshot, answer: Access | AccessList, askedAt: number): boolean {
  const { levels, isInDoubt, lookedAt } = announcementOf(snapshot);
  if (snapshot.mark || (isInDoubt && (answer.stale || askedAt < lookedAt + MINUTE))) return false;
  if (!('levels' in answer)) return answer.active !== has(levels, answer.access_level_id);
  return lostBetween(levels, answer.levels).length + lostBetween(answer.levels, levels).length > 0;
}

/** The clock keeps `sequence` rising even when an erasure has taken the last one away. */
export const asNewEvent = (last: Announcement, now: number): Announcement => ({
  ...last,
  sequence: Math.max(last.sequence + 1, now),
  occurredAt: now,
  isPublished: false,
});

export function withLevels(last: Announcement, levels: Access[], now: number, changes?: AccessChange[]): Announcement {
  return summaryOf(levels) === summaryOf(last.levels) ? last : { ...asNewEvent(last, now), levels, changes };
}

/** Whether subscribers were told that the user has access, and the snapshot does not say that it is over. */
export function isWorthRepeating(snapshot: Snapshot, question: Question): boolean {
  const { levels: told, waitingFor, isInDoubt } = announcementOf(snapshot);
  if (snapshot.customerUserId === undefined) return false;
  // Until the provider has been heard, other subscribers keep what they were told too.
  if ((waitingFor || isInDoubt) && !isErased(snapshot, question.askedAt)) return activeIn(told).length > 0;
  const stands = (status: LevelStatus) =>
    has(told, status.level.id) && (isActive(status) || status.reason === 'unknown' || status.stale);
  return statusesIn(question, { snapshot }).some(stands);
}

/**
 * A level is taken away only on a current "no": subscribers replace what they have with the event's list, so leaving out
 * a level that is merely in doubt would revoke a payer.
 */
async function levelsAfter(
  before: readonly Access[],
  question: Question,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<{ levels: Access[]; isInDoubt: boolean }> {
  const reports = reportsOn(question, evidence);
  const shown = statusesIn(question, { snapshot: evidence.snapshot }).map(({ level }) => level);
  const isCurrent = ({ stale }: Access) =>
    !reports.some(({ outage, awaitsItsTurn }) => outage || (stale && awaitsItsTurn?.()));

  async function entryFor(id: string): Promise<{ entry?: Access | undefined; isInDoubt: boolean }> {
    const told = before.find(({ access_level_id }) => access_level_id === id);
    const loss = shown.find((level) => level.id === id) ?? { id, store: told?.store ?? null };
    const counts = (doubt: Doubt) => doubt.isAbout?.(loss) ?? true;
    const decision = await decideAccess({ ...question, levelId: id }, evidence, readPurchases, counts);
    const access = decision.outcome === 'known' && 'active' in decision.data ? decision.data : undefined;
    if (access && (access.active || isCurrent(access)))
      return { entry: access.reason === 'none' ? undefined : access, isInDoubt: false };
    return { entry: told && { ...told, stale: true }, isInDoubt: told?.active === true || !access };
  }

  const ids = new Set([...shown.map(({ id }) => id), ...before.map(({ access_level_id }) => access_level_id)]);
  const entries = await Promise.all([...ids].sort().map(entryFor));
  return { levels: entries.flatMap(({ entry }) => entry ?? []), isInDoubt: entries.some(({ isInDoubt }) => isInDoubt) };
}

const provisionalIn = (question: Question, evidence: Evidence): Access[] =>
  statusesIn(question, evidence)
    .filter(({ isProvisional }) => isProvisional)
    .map(toAccess);

/** Whether the user has a provisional level that subscribers believe them to lack. */
export const hasUntoldProvisional = (snapshot: Snapshot, question: Question): boolean =>
  lostBetween(provisionalIn(question, { snapshot }), announcementOf(snapshot).levels).length > 0;

/** Release 0.2.0 drops both `withoutProvisional` and an entry's `provisional`, so such an entry is known by its expiry too. */
function toldWithoutProvisional(last: Announcement, snapshot: Snapshot, question: Question): Access[] {
  const given = provisionalLevelsIn(snapshot, question);
  const isProvisional = ({ access_level_id, expires_at }: Access) =>
    given.some(({ id, expiresAt }) => id === access_level_id && toIso(expiresAt) === expires_at);
  return last.withoutProvisional ?? last.levels.filter((entry) => !isProvisional(entry));
}

/**
 * What the next event says. Provisional levels are laid over the rest, so that no doubt holds back their loss, and their
 * loss takes nothing that the user would have kept without them.
 */
export async function levelsToAnnounce(
  last: Announcement,
  question: Question,
  evidence: Evidence,
  readPurchases: () => Promise<readonly PurchaseRecord[]>,
): Promise<Pick<Announcement, 'levels' | 'withoutProvisional' | 'isInDoubt'>> {
  const { snapshot } = evidence;
  const rest = await levelsAfter(
    toldWithoutProvisional(last, snapshot, question),
    question,
    { ...evidence, snapshot: { ...snapshot, provisional: undefined } },
    readPurchases,
  );
  const provisional = provisionalIn(question, evidence);
  if (provisional.length === 0) return { ...rest, withoutProvisional: undefined };
  const levels = [...rest.levels.filter(({ access_level_id }) => !has(provisional, access_level_id)), ...provisional];
  levels.sort((a, b) => (a.access_level_id < b.access_level_id ? -1 : 1));
  return { ...rest, levels, withoutProvisional: rest.levels };
}

/** No provider is asked, since that would bring their data back. */
export const afterErasure = (last: Announcement, now: number): Announcement => ({
  ...withLevels(last, [], now),
  withoutProvisional: undefined,
  isInDoubt: false,
  lookAt: null,
  waitingFor: null,
});

/** Nothing is left to tell or to look for, about a user who was erased or never had access. */
export const canBeDropped = (
  { isPublished, lookAt, sequence }: Announcement,
  snapshot: Snapshot,
  now: number,
): boolean => isPublished && lookAt === null && (sequence === 0 || isErased(snapshot, now));

export function toAccessEvent(customerUserId: string, { sequence, occurredAt, levels }: Announcement): AccessEvent {
  return {
    id: `evt_${shortHash('access', customerUserId, sequence)}`,
    type: 'access.changed',
    occurred_at: toIso(occurredAt),
    customer_user_id: customerUserId,
    sequence,
    levels,
  };
}
