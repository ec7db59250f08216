// The states that an App Store or Google Play purchase can be in, and the small record, an entitlement, that holds one.
// docs/botsi.md has the same table of states, with examples.
//
// There are three kinds of evidence about a purchase, and each has a reader in `evidence/` that makes an entitlement
// from it. `precedence.ts` picks one of those. Checks, events, the history and the schedule see only the one picked.
//
// Example: Apple has signed that Ada's `monthly` runs until 1 April. That is read as an entitlement to `premium` in the
// state `active`, which `toStatus` turns into a status with the reason `unexpired`.

import type { LevelFacts } from '../level.ts';
import type { LevelStatus } from '../level-status.ts';

/** What each state means for access. The states are listed from best to worst, and `betterOf` relies on that. */
const STATES = {
  /** Paid for, until `expiresAt` or for life. */
  active: { reason: 'unexpired' },
  /** In a free trial. */
  trial: { reason: 'unexpired' },
  /** A payment has failed, and the store gives access while it tries again. */
  grace_period: { reason: 'grace_period', endReason: 'payment_failed' },
  /** The period is over, and a renewal is assumed because nobody has said that it failed. */
  renewal_overdue: { reason: 'assumed_renewal' },
  /** It may or may not give access, and only Botsi can tell. */
  unknown: { reason: 'unknown' },
  not_started: { reason: 'not_started' },
  /** No renewal has shown for too long. Nobody has said that it is over, so the "no" is stale. */
  presumed_expired: { reason: 'expired', stale: true },
  /** A payment has failed, and the store tries again without giving access, as in an account hold. */
  payment_failed: { reason: 'expired', endReason: 'payment_failed' },
  expired: { reason: 'expired' },
  refunded: { reason: 'expired', endReason: 'refunded' },
  /** Apple has taken it away without a refund, as from a family member. */
  revoked: { reason: 'expired', endReason: 'revoked' },
  /** The customer has changed to another product. */
  replaced: { reason: 'expired' },
  /** Botsi has given it to another user. */
  transferred: { reason: 'expired', endReason: 'transferred' },
} as const satisfies Record<string, Pick<LevelStatus, 'reason'> & Partial<Pick<LevelStatus, 'endReason' | 'stale'>>>;

export type PurchaseState = keyof typeof STATES;

/** The details that an entitlement hands on to its status unchanged. `LevelStatus` explains them. */
type StatusDetails = Pick<
  LevelStatus,
  'asOf' | 'renewal' | 'whyUnknown' | 'mayRenewUnseen' | 'longestSyncGapMs' | 'hasOutlivedExpiry' | 'hasSlidingExpiry'
>;

/** What one kind of evidence says that a purchase gives. Times are epoch milliseconds. */
export interface Entitlement extends StatusDetails {
  /** Where it was read from: Apple's signed data, Botsi's list of levels, or Botsi's bare `paid`. */
  readonly evidence: 'apple' | 'level_list' | 'paid';
  readonly state: PurchaseState;
  /** Undefined if `botsi.products` maps the product to no level, or lacks it. */
  readonly levelId: string | undefined;
  /** The product, the store and the dates. `expiresAt` is when access ends or has ended, and null is for life. */
  readonly facts: Omit<LevelFacts, 'id'>;
  /**
   * When a renewal became due. It is set while Botsi may know of one that the snapshot lacks, to call for a recheck.
   */
  readonly renewalDueAt?: number | undefined;
  /**
   * Set if Botsi has called the purchase unpaid or refunded so soon after Apple signed it that Botsi may merely be
   * lagging. It is the time at which Botsi is asked again. Until then the entitlement takes nothing from another user.
   */
  readonly disputedUntil?: number;
}

/** The status of an entitlement, which still says whether a renewal is due. */
export interface BotsiStatus extends LevelStatus {
  readonly renewalDueAt?: number | undefined;
}

/** Whether the purchase is within a paid period or a trial. */
export const isPaidUp = ({ state }: Entitlement): boolean => state === 'active' || state === 'trial';

/** Whether the purchase gives access without any assumption. */
export const isRunning = (entitlement: Entitlement): boolean =>
  isPaidUp(entitlement) || entitlement.state === 'grace_period';

/** Whether the evidence says for certain that the purchase gives no access any more. */
export const hasEnded = ({ state }: Entitlement): boolean =>
  STATES[state].reason === 'expired' && state !== 'presumed_expired';

/** Whether Apple or Botsi has taken the purchase back, with or without a refund. */
export const isRevoked = ({ state }: Entitlement): boolean => state === 'refunded' || state === 'revoked';

export const withExpiry = <Kind extends Entitlement>(entitlement: Kind, expiresAt: number | null): Kind => ({
  ...entitlement,
  facts: { ...entitlement.facts, expiresAt },
});

/** The same entitlement in a state that gives no access, from `time` on or from its own expiry if that was earlier. */
export const endedAt = (entitlement: Entitlement, state: PurchaseState, time: number): Entitlement => ({
  ...withExpiry(entitlement, Math.min(time, entitlement.facts.expiresAt ?? time)),
  state,
  renewalDueAt: undefined,
});

const RANKING = Object.keys(STATES);

/** The entitlement that is best for the customer: by its state, and then by the later expiry. The first wins a tie. */
export function betterOf(...candidates: (Entitlement | undefined)[]): Entitlement | undefined {
  const rankOf = ({ state }: Entitlement) => RANKING.indexOf(state === 'trial' ? 'active' : state);
  const endOf = ({ facts }: Entitlement) => facts.expiresAt ?? Number.MAX_SAFE_INTEGER;
  return candidates
    .filter((each) => each !== undefined)
    .sort((a, b) => rankOf(a) - rankOf(b) || endOf(b) - endOf(a))[0];
}

/** The status that an entitlement gives its level. There is none if it has no level. */
export function toStatus({ evidence, state, levelId, facts, ...details }: Entitlement): BotsiStatus | undefined {
  if (levelId === undefined) return undefined;

  const isForLife = state === 'active' && facts.expiresAt === null;
  return {
    ...details,
    stale: false,
    ...STATES[state],
    ...(isForLife && { reason: 'lifetime' }),
    level: { ...facts, id: levelId },
    isSigned: evidence === 'apple',
  };
}
