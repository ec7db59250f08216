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
   * When Adapty last showed that profile. Unlike `asOf`, it and `profileId` are kept when Adapty later answers that
   * there is no such user. Deleting a profile through the gateway erases its purchases too. If the profile is already
   * gone, only those submitted by this time are erased, because later ones may belong to a new profile.
   */
  readonly profileSeenAt?: number | undefined;
  /**
   * The entries from the read before this one. Comparing them with `levels` shows whether a validation has given
   * anything yet, and whether a refund has moved an expiry earlier.
   */
  readonly earlierLevels?: readonly Level[] | undefined;
  /**
   * Expiry times that a revoke or a refund has set. Normally a renewing entry stays active for some minutes after its
   * expiry, in case Adapty shows the renewal late. An entry whose expiry equals one of these times ends at once.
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
