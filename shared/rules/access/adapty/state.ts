import type { Level } from '../level.ts';

export interface AdaptyState {
  readonly asOf: number;
  readonly levels: readonly Level[];
  readonly profileId?: string | undefined;
  /** The last time that Adapty showed that profile. */
  readonly profileSeenAt?: number | undefined;
  /** The levels that `levels` replaced. Comparing the two shows an expiry that has moved earlier. */
  readonly earlierLevels?: readonly Level[] | undefined;
  /** Expiries that a revoke or a refund set, so that no renewal is expected at them. */
  readonly forcedExpiries?: readonly number[] | undefined;
}

export interface AdaptyFields {
  readonly adapty?: AdaptyState | undefined;
  /** Something changed at Adapty at this time, so a profile that was read before it is out of date. */
  readonly outdatedAt?: number | undefined;
  /** Adapty may still be applying a write. A profile that is read from this time on will show it. */
  readonly changeExpectedBy?: number | undefined;
}
