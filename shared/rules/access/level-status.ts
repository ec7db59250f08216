// Whether a level is active, as far as the rules are the same for all sources.

import { ACTIVE_REASONS, type Access, INACTIVE_REASONS } from '../../contract/access.ts';
import { isSandbox } from '../../contract/lenient-fields.ts';
import type { Settings } from '../../contract/settings.ts';
import { MINUTE, SECOND } from '../../lib/time.ts';
import type { Level } from './level.ts';
import { longestMaxAgeMs } from './stale-limits.ts';

type AccessPolicy = Settings['access'];

export interface AccessQuery {
  /** Undefined asks about every level. */
  readonly levelId: string | undefined;
  readonly now: number;
  readonly noCache: boolean;
  /** The oldest snapshot that the caller accepts, for a "no" as well as a "yes". */
  readonly maxAgeSeconds?: number | undefined;
  readonly settings: Settings;
}

/** What is asked when nobody is waiting for the answer: all levels, now. */
export const queryAt = (now: number, settings: Settings): AccessQuery => ({
  levelId: undefined,
  now,
  noCache: false,
  settings,
});

/** What one entry comes to right now. */
export interface LevelStatus {
  readonly level: Level;
  readonly reason: Access['reason'] | 'unknown';
  readonly asOf: number;
  readonly stale: boolean;
  /** It rests on a purchase that the provider has yet to confirm, and gives way to any other entry that is active. */
  readonly isProvisional?: true;
  /** Its dates are ones that Apple has signed. */
  readonly isSigned?: true;
  /** It was still paid for after its expiry, so it has ended at some later time, and not by running out then. */
  readonly hasOutlivedExpiry?: boolean;
  /** Its expiry is counted from the latest send, so it moves with no payment behind that. */
  readonly hasSlidingExpiry?: boolean;
  /** With `unknown`: why, and what will end it. */
  readonly whyUnknown?: string;
}

/** How long an access check waits for a provider when the snapshot could answer in its place. */
export const QUICK_READ_MS = 1500;

/** A provider hears of a renewal from the store, and can show the old expiry for some minutes after it. */
export const RENEWAL_LAG_MS = 15 * MINUTE;

/** A provider's clock may be ahead of ours, which would put the start of a new purchase in the future. */
export const START_ALLOWANCE_MS = MINUTE;

export const startOf = ({ startsAt }: Level): number => (startsAt === null ? 0 : startsAt - START_ALLOWANCE_MS);

const RANKING = [...ACTIVE_REASONS, 'provisional', 'unknown', ...INACTIVE_REASONS];

const rankOf = ({ reason, isProvisional }: LevelStatus): number =>
  RANKING.indexOf(isProvisional && reason === 'unexpired' ? 'provisional' : reason);

export const isActive = ({ reason }: LevelStatus): boolean => RANKING.indexOf(reason) < ACTIVE_REASONS.length;

export const allActive = (statuses: readonly LevelStatus[]): boolean => statuses.length > 0 && statuses.every(isActive);

/** What an entry says when it is taken at its word. `ran_out` leaves open whether it has been renewed since. */
export function reasonByClock(level: Level, now: number): LevelStatus['reason'] | 'ran_out' {
  if (level.term === 'ended') return 'expired';
  if (startOf(level) > now) return 'not_started';
  if (level.term === 'lifetime') return 'lifetime';
  if (level.inGrace) return 'grace_period';
  if (level.term === 'unstated' || level.expiresAt === null) return 'unknown';
  return now < level.expiresAt ? 'unexpired' : 'ran_out';
}

export const isInForce = (level: Level, now: number): boolean =>
  ['lifetime', 'grace_period', 'unexpired'].includes(reasonByClock(level, now));

/** A provider does not say when a grace period will end. This is the last moment at which it is known to hold. */
export const graceSeenUntil = ({ expiresAt }: Level, asOf: number): number => Math.max(asOf, expiresAt ?? 0);

function applySandboxPolicy(statuses: readonly LevelStatus[], { countSandbox }: AccessPolicy): LevelStatus[] {
  // The entry that the provider shows speaks for its level, but only while it gives access.
  const isGiven = (id: string) =>
    statuses.some((each) => each.level.id === id && !each.level.isBehindSandbox && isActive(each));
  if (countSandbox)
    return statuses.filter(
      ({ level, reason }) => !level.isBehindSandbox || (reason !== 'expired' && !isGiven(level.id)),
    );
  return statuses.map((status) =>
    isSandbox(status.level) && status.reason !== 'expired' ? { ...status, reason: 'sandbox' } : status,
  );
}

/** Any entry could give a level, so its "no" is current only if all of them are. */
function shareStaleness(statuses: LevelStatus[]): LevelStatus[] {
  const staleLevelIds = statuses.filter((status) => status.stale && !isActive(status)).map(({ level }) => level.id);
  return statuses.map((each) =>
    !isActive(each) && staleLevelIds.includes(each.level.id) ? { ...each, stale: true } : each,
  );
}

const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** A total order, so that the answer never depends on the order in which a provider lists its entries. */
function betterFirst(a: LevelStatus, b: LevelStatus): number {
  const rest = ({ stale, level, asOf, whyUnknown }: LevelStatus): string =>
    [stale, level.environment, level.store, asOf, whyUnknown].join('\n');
  return rankOf(a) - rankOf(b) || (b.level.expiresAt ?? 0) - (a.level.expiresAt ?? 0) || byText(rest(a), rest(b));
}

/** The best entry of each level that was asked about, sorted by level id. */
export function bestOfEach(statuses: readonly LevelStatus[], { levelId, settings }: AccessQuery): LevelStatus[] {
  const sorted = shareStaleness(applySandboxPolicy(statuses, settings.access))
    .filter(({ level }) => levelId === undefined || level.id === levelId)
    .sort((a, b) => byText(a.level.id, b.level.id) || betterFirst(a, b));
  return sorted.filter((status, index) => status.level.id !== sorted[index - 1]?.level.id);
}

export const maxAgeMs = ({ maxAgeSeconds = 0, settings }: AccessQuery): number =>
  Math.min(maxAgeSeconds * SECOND, longestMaxAgeMs(settings));
