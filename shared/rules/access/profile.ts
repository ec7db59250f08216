// What a provider's answer says about a user, in the gateway's own terms. The code in `shared/providers/` reads each
// provider's format into these types, and the workflows store the result in the user's snapshot.
//
// Example: Botsi validates a purchase of `monthly` and answers only `paid: true`. That becomes a `BotsiProfile` with
// `paid: true`, no `levels`, and `monthly` as `bought.productId`. The setting `botsi.products` then says which level
// that product gives.

import type { AdaptyLevels } from '../../contract/adapty-levels.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import type { Level } from './level.ts';

/** A user's levels at Adapty. `AdaptyLevels` adds the profile's id, the user's id and Adapty's timestamp. */
export interface AdaptyProfile extends Omit<AdaptyLevels, 'levels'> {
  readonly provider: 'adapty';
  readonly levels: Level[];
}

/**
 * What was bought, according to the request that Botsi validated. It is kept because Botsi's answer does not say
 * everything: for one thing, only the request names the environment.
 */
export interface Bought {
  readonly productId: string | null;
  readonly environment: string | null;
  /** The request has subscription offer details. A subscription that was submitted without them has false here. */
  readonly isSubscription: boolean;
  /** The request says that it restores an earlier purchase, so this is not the start of a free trial. */
  readonly isRestore: boolean;
}

/** Botsi answers in one of two forms: with a list of the user's levels, or only with whether they have `paid`. */
export interface BotsiProfile {
  readonly provider: 'botsi';
  /** This id and `profileId` come from Botsi's answer, and may differ from those in the request. */
  readonly customerUserId: string | undefined;
  readonly profileId: string | undefined;
  /** Undefined when the answer does not list the user's levels. */
  readonly levels: Level[] | undefined;
  /** Undefined when the answer does not say. It is also ignored when the answer lists a level, which tells us more. */
  readonly paid: boolean | undefined;
  /** Undefined when the call was not a validation, as when it created a profile. */
  readonly bought: Bought | undefined;
}

export type Profile = AdaptyProfile | BotsiProfile;

/** A purchase that its provider has just validated. */
export interface Validated {
  /** The request that the provider accepted. */
  readonly request: ProviderRequest;
  /** The buyer's profile, if the provider's answer held one. */
  readonly profile: Profile | undefined;
  /** When the call to the provider began, in epoch milliseconds. */
  readonly readAt: number;
}
