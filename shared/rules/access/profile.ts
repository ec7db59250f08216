// What a provider's answer says about a user, once it has been read out of the provider's own format.
import type { AdaptyLevels } from '../../contract/adapty-levels.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import type { Level } from './level.ts';

export interface AdaptyProfile extends Omit<AdaptyLevels, 'levels'> {
  readonly provider: 'adapty';
  readonly levels: Level[];
}

/** What a validate request says was bought. Botsi's levels do not name their environment; only the request does. */
export interface Bought {
  readonly productId: string | null;
  readonly environment: string | null;
  readonly isSubscription: boolean;
  /** The caller says that it was bought earlier. */
  readonly isRestore: boolean;
}

export interface BotsiProfile {
  readonly provider: 'botsi';
  /** Both ids are as the answer gives them, whatever the request said. */
  readonly customerUserId: string | undefined;
  readonly profileId: string | undefined;
  /** Undefined when the answer does not list the user's levels. */
  readonly levels: Level[] | undefined;
  /** Undefined when the answer does not say, or names a level and so says more. */
  readonly paid: boolean | undefined;
  /** Undefined when the call validated nothing. */
  readonly bought: Bought | undefined;
}

export type Profile = AdaptyProfile | BotsiProfile;

/** A purchase that its provider has just validated. */
export interface Validated {
  /** What the provider was sent. */
  readonly request: ProviderRequest;
  readonly profile: Profile | undefined;
  /** When the call began. */
  readonly readAt: number;
}
