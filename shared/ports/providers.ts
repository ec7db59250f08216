import type { AdaptyUser } from '../contract/adapty-user.ts';
import type { Actor } from '../contract/identity.ts';
import type { OperationName } from '../contract/operations.ts';
import type { Store } from '../contract/stores.ts';
import type { ProviderRequest } from '../contract/submission.ts';
import type { AdaptyProfile } from '../rules/access/profile.ts';
import type { CallFailure, Reply } from '../rules/provider-reply.ts';
import type { Verdict } from '../rules/purchases/verdict.ts';

export interface KnownUser {
  readonly customerUserId: string;
  /** The provider's id for the user's profile, if the gateway has seen it. */
  readonly profileId?: string | undefined;
}

export type LevelsRead =
  | { readonly outcome: 'found'; readonly profile: AdaptyProfile }
  | { readonly outcome: 'no_profile' }
  /** `outage` is undefined when the provider answered, but not with anything that can be believed. */
  | { readonly outcome: 'failed'; readonly cause: string; readonly failure?: CallFailure };

/** Adapty or Botsi, in the gateway's own terms. No method throws. */
export interface Provider {
  validate(store: Store, request: ProviderRequest, deadline: number): Promise<Verdict>;
}

export interface AdaptyProvider extends Provider {
  readLevels(user: KnownUser, deadline: number): Promise<LevelsRead>;
}

export interface BotsiProvider extends Provider {
  /** Sends a validated request again as a restore, not a sale, to get the user's current profile. */
  recheck(store: Store, request: ProviderRequest, deadline: number): Promise<Verdict>;
}

/** The parts of a caller's request that reach the provider unread. */
export interface ForwardedParts {
  /** For the placeholders in the operation's path, percent-encoded. */
  readonly pathValues: Record<string, string>;
  /** Without the `?`. */
  readonly query: string;
  readonly headers: Record<string, string>;
}

/** A caller's request to one of Adapty's relayed routes. */
export interface ProfileCall {
  readonly operation: OperationName;
  /** Whom the call is about. A v1 id that could be either kind is given as both. */
  readonly user: AdaptyUser;
  /** For a route that names its user in the path: the user headers that the caller sent all the same. */
  readonly userInHeaders?: AdaptyUser | undefined;
  readonly forwarded?: ForwardedParts | undefined;
  /** The profile that the user had when the gateway last saw them. It saves looking the user up. */
  readonly lastProfileId?: string | undefined;
  readonly platform: string | undefined;
  readonly body?: object | undefined;
  /** Only for a call that changes access. */
  readonly by?: Actor | undefined;
  readonly deadline: number;
}

export interface ProfileCallResult {
  /** For the caller. Workflows pass it on unread. */
  readonly reply: Reply;
  readonly profile: AdaptyProfile | undefined;
  /** Whose profile the answer is about, if it says. A v1 answer does, though it holds no `profile`. */
  readonly owner?: AdaptyUser | undefined;
  /** Adapty says that the profile does not exist, or has just deleted it. */
  readonly isGone: boolean;
  readonly revokedLevelId?: string | undefined;
}

export interface AdaptyRelay {
  send(call: ProfileCall): Promise<ProfileCallResult>;
}
