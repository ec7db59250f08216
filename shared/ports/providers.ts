// The ports through which workflows call Adapty and Botsi. `shared/providers/` implements them, and hides each
// provider's own formats. A `deadline` is the time, in epoch milliseconds, by which a call must have ended.

import type { AdaptyUser } from '../contract/adapty-user.ts';
import type { Actor } from '../contract/identity.ts';
import type { OperationName } from '../contract/operations.ts';
import type { AttemptError } from '../contract/purchase.ts';
import type { Store } from '../contract/stores.ts';
import type { ProviderRequest } from '../contract/submission.ts';
import type { AdaptyProfile, BotsiProfile } from '../rules/access/profile.ts';
import type { CallFailure, Reply } from '../rules/provider-reply.ts';
import type { Verdict } from '../rules/purchases/verdict.ts';

/** The user whose levels are to be read. */
export interface KnownUser {
  readonly customerUserId: string;
  /** The provider's id for the user's profile, if the gateway has seen it. */
  readonly profileId?: string | undefined;
}

/** The result of reading a user's levels from Adapty. */
export type LevelsRead =
  | { readonly outcome: 'found'; readonly profile: AdaptyProfile }
  | { readonly outcome: 'no_profile' }
  /**
   * `cause` says in words what went wrong. `failure` is the call failure, and is undefined if Adapty did answer but the
   * answer cannot be used, as when it holds another user's profile.
   */
  | { readonly outcome: 'failed'; readonly cause: string; readonly failure?: CallFailure };

/** What both providers can do. No method throws: a call failure is returned as part of the result. */
export interface Provider {
  /** Makes one attempt to validate a purchase. */
  validate(store: Store, request: ProviderRequest, deadline: number): Promise<Verdict>;
}

export interface AdaptyProvider extends Provider {
  /** Reads the user's profile, with its levels. */
  readLevels(user: KnownUser, deadline: number): Promise<LevelsRead>;
}

/** The result of creating a profile at Botsi. `profile` is undefined if Botsi's answer does not describe it. */
export type ProfileCreation =
  | { readonly outcome: 'created'; readonly profile: BotsiProfile | undefined }
  | { readonly outcome: 'refused' }
  | { readonly outcome: 'failure'; readonly failure: CallFailure; readonly error: AttemptError };

export interface BotsiProvider extends Provider {
  /** Sends a request that creates a profile. `body` is its JSON text. */
  createProfile(body: string, deadline: number): Promise<ProfileCreation>;
  /**
   * Repeats a request that has been validated before, to get the user's current profile. The request is changed from a
   * sale into a restore, so that Botsi does not count another sale.
   */
  recheck(store: Store, request: ProviderRequest, deadline: number): Promise<Verdict>;
}

/** The parts of a caller's request that a relayed call passes to the provider without interpreting them. */
export interface ForwardedParts {
  /** The values for the placeholders in the operation's path, percent-encoded. */
  readonly pathValues: Record<string, string>;
  /** The query string, without its `?`. */
  readonly query: string;
  readonly headers: Record<string, string>;
}

/** A relayed call to Adapty about one user's profile. */
export interface ProfileCall {
  readonly operation: OperationName;
  /**
   * The user that the call is about. The paths of Adapty's v1 API take either a user id or a profile id, so an id that
   * could be either is given as both.
   */
  readonly user: AdaptyUser;
  /**
   * For a route that names its user in the path: the user that the caller also named in headers, which are passed on.
   */
  readonly userInHeaders?: AdaptyUser | undefined;
  readonly forwarded?: ForwardedParts | undefined;
  /**
   * The id of the profile that the user had when the gateway last saw them. A user id that is not ASCII cannot be sent
   * in a header, so the call names the profile instead, and this id saves looking it up first.
   */
  readonly lastProfileId?: string | undefined;
  /** The value for the header `adapty-platform`. */
  readonly platform: string | undefined;
  readonly body?: object | undefined;
  /** Who made the request, for the user's history. It is set only for a call that changes access. */
  readonly by?: Actor | undefined;
  readonly deadline: number;
}

export interface ProfileCallResult {
  /** Adapty's answer, or the call failure, to be returned to the caller. Workflows do not read its body. */
  readonly reply: Reply;
  /** The profile in the answer, if it holds one. */
  readonly profile: AdaptyProfile | undefined;
  /** The user whose profile the answer is about, if it says. An answer from v1 names them, but gives no `profile`. */
  readonly owner?: AdaptyUser | undefined;
  /** True if Adapty says that the profile does not exist, or has just deleted it. */
  readonly isGone: boolean;
  /** For a revoke: the level that the request named. */
  readonly revokedLevelId?: string | undefined;
}

export interface AdaptyRelay {
  send(call: ProfileCall): Promise<ProfileCallResult>;
}
