// What a user's snapshot keeps from Adapty: the profile as it was last read, and whether it is known to be out of date.
// `source.ts` and `status.ts` in this folder make their decisions from it. Times are epoch milliseconds.
//
// Example: Ada's profile is read at 12:00, which is its `asOf`. At 12:03 an operator grants her a level. Adapty may
// take two minutes to show that, so `outdatedAt` becomes 12:03 and `changeExpectedBy` 12:05. The profile is read again
// at once, and once more at 12:05.

import type { Level } from '../level.ts';

/** Adapty's last answer about a user. If it said that there is no such user, `levels` is empty. */
export interface AdaptyState {
  /** When the call to Adapty began. */
  readonly asOf: number;
  /** The profile's entries, including expired ones. */
  readonly levels: readonly Level[];
  /** Adapty's own id for the user's profile. */
  readonly profileId?: string | undefined;
  /**
   * When Adapty last showed that profile. If the profile is deleted, only purchases submitted by then are erased with
   * it, because the user may have a new profile since.
   */
  readonly profileSeenAt?: number | undefined;
  /**
   * The entries of the previous profile. Comparing them with `levels` shows a gain, or an expiry that has moved
   * earlier.
   */
  readonly earlierLevels?: readonly Level[] | undefined;
  /**
   * Expiries that a revoke or a refund has set. An entry that is set to renew normally stays active for some minutes
   * after its expiry, in case Adapty shows the renewal late. An entry with one of these expiries does not.
   */
  readonly forcedExpiries?: readonly number[] | undefined;
}

/** Adapty's part of the `Snapshot`. */
export interface AdaptyFields {
  readonly adapty?: AdaptyState | undefined;
  /** When the gateway last learned of a change at Adapty. A profile that was read up to that time is out of date. */
  readonly outdatedAt?: number | undefined;
  /** When Adapty will have applied a recent write, such as a grant. A profile that is read earlier may not show it. */
  readonly changeExpectedBy?: number | undefined;
}
