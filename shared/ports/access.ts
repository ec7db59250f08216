// The ports through which workflows read and write what is stored about access: each user's snapshot, the users of each
// Botsi token, Apple's signed data, and which users are due for a sync. `shared/aws/table/access/` implements them.
// Times are epoch milliseconds.

import type { AppleData } from '../contract/app-store.ts';
import type { ProviderName } from '../contract/stores.ts';
import type { BotsiState } from '../rules/access/botsi/state.ts';
import type { AdaptyProfile } from '../rules/access/profile.ts';
import type { ProvisionalState } from '../rules/access/provisional/state.ts';
import type { AllSettled, Snapshot, SyncState } from '../rules/access/snapshot.ts';
import type { SourceName } from '../rules/access/sources.ts';
import type { TemporaryState } from '../rules/access/temporary/grants.ts';

/** Whose snapshot a write is for. */
export interface SnapshotUser {
  readonly userKey: string;
  /**
   * Your backend's id for the user, which an event needs. Undefined if the writer knows only the key. The sync then
   * uses the id in the snapshot. If there is none, the event waits until the user's next access check supplies it.
   */
  readonly customerUserId?: string | undefined;
  /** Set if the write needs no sync: it is made by a sync, or is known to change nothing that an event would show. */
  readonly skipsDirtyFlag?: boolean;
}

/**
 * The user for whom Botsi last validated a token. Botsi can transfer a purchase to whoever validated it last, so this
 * is kept to stop a recheck for an earlier user from undoing the transfer.
 */
export interface LastValidatedUser {
  /** The key of a user, or of a Botsi profile whose user was not known. */
  readonly userKey: string;
  readonly validatedAt: number;
}

/**
 * The writes to Adapty's part of a snapshot. `readAt` is when the call to Adapty began. Saving a profile whose levels
 * are the same as the stored ones does not set the dirty flag, so that most refreshes cause no sync.
 */
export interface AdaptyStorage {
  /**
   * Stores a profile, and keeps the levels that it replaces as `earlierLevels`. Nothing is stored if the snapshot has a
   * newer profile, or if the user was erased after `readAt`.
   *
   * Pass `isChange` if the levels have most likely changed, as after a validation. The dirty flag is then set without
   * first trying a write that expects the same levels, which saves that write.
   */
  saveAdaptyProfile(user: SnapshotUser, profile: AdaptyProfile, readAt: number, isChange?: boolean): Promise<Snapshot>;
  /**
   * Stores Adapty's answer that there is no such user. That answer has no timestamp to show how new it is, so it
   * replaces only a profile that was stored before `readAt`.
   */
  saveNoAdaptyProfile(user: SnapshotUser, readAt: number): Promise<Snapshot>;
  /**
   * Stores the expiries that a revoke or a refund has set, at which no renewal is to be assumed. It does nothing if the
   * snapshot has no Adapty profile.
   */
  saveForcedExpiries(user: SnapshotUser, expiries: readonly number[]): Promise<Snapshot>;
  /**
   * Records that something has changed at Adapty, so that the next access check refreshes the profile. The stored
   * levels stay, to answer with if Adapty is down. `changeExpectedBy` is when Adapty will have applied a write that it
   * may show late, such as a grant. The profile is refreshed once more at that time.
   */
  setOutdated(user: SnapshotUser, changeExpectedBy?: number): Promise<Snapshot>;
  /** The key of the user who has this Adapty profile. Undefined if the gateway has never seen the two together. */
  userKeyOfAdaptyProfile(profileId: string): Promise<string | undefined>;
}

/**
 * The writes to Botsi's part of a snapshot. A purchase may name only a Botsi profile, and no user. What it gives is
 * then kept in a snapshot under the profile's own key, until that profile is linked to its user.
 */
export interface BotsiStorage {
  /**
   * Stores the state, if the stored one's `savedAt` is still `replacing`, which is 0 for none. It returns undefined if
   * someone else has written since.
   */
  saveBotsiState(user: SnapshotUser, state: BotsiState, replacing: number): Promise<Snapshot | undefined>;
  /**
   * Stores one end of the link between a user and a Botsi profile. `key` is the user's, to store `botsiProfileId` and
   * `customerUserId`, or the profile's, to store `linkedUserKey`.
   */
  saveBotsiLink(
    key: string,
    link: Pick<Snapshot, 'botsiProfileId' | 'customerUserId' | 'linkedUserKey'>,
  ): Promise<Snapshot>;
  /** The keys of the Botsi profiles that are linked to the user. It reads an index, which may miss a very new link. */
  linkedProfileKeys(userKey: string): Promise<string[]>;
}

/** The users for whom Botsi has validated each token. */
export interface TokenUsers {
  /** The user for whom the token was last validated. */
  getLastValidatedUser(tokenKey: string): Promise<LastValidatedUser | undefined>;
  /** Stores the token's last validated user, unless a later validation is stored already. */
  saveLastValidatedUser(tokenKey: string, user: LastValidatedUser): Promise<void>;
  /** Adds a user to a token's users. A store's notification names only the token, and finds its users this way. */
  addUserOfToken(tokenKey: string, userKey: string): Promise<void>;
  /** The keys of all users who were added to the token, and of its last validated user. */
  usersOfToken(tokenKey: string): Promise<string[]>;
  /** Removes the user from every token, as part of their erasure. */
  eraseTokenUser(userKey: string): Promise<void>;
}

export interface StoredAppleData {
  /** Rises by one with every write. */
  readonly revision: number;
  readonly data: AppleData;
}

/**
 * Keeps what Apple has signed about each subscription, such as its transactions. It is stored apart from any user,
 * under the token key of the original transaction.
 */
export interface AppleStorage {
  getAppleData(tokenKey: string): Promise<StoredAppleData | undefined>;
  /**
   * Stores the data if nothing is stored, or the stored revision is one lower. False if someone else has written first.
   */
  saveAppleData(tokenKey: string, stored: StoredAppleData): Promise<boolean>;
  /**
   * The id of a transaction's original transaction, if the gateway has seen Apple's signed record of it.
   * `transactionKey` is the token key of the transaction's own id.
   */
  getOriginalOf(transactionKey: string): Promise<string | undefined>;
  saveOriginalOf(transactionKey: string, originalId: string): Promise<void>;
  /**
   * Whether this notification from Apple has already been queued for `appStore.forwardUrl`. The receiver may forward it
   * back to the gateway, and it would otherwise go round for ever.
   */
  wasForwarded(notificationId: string): Promise<boolean>;
  /** Makes `wasForwarded` true for this notification, for 30 days. */
  recordForwarded(notificationId: string): Promise<void>;
}

/**
 * Keeps one snapshot for each user.
 *
 * A method that takes a `SnapshotUser` sets the dirty flag in the same write as its change, unless `skipsDirtyFlag` is
 * set. So no crash can store a change and lose its event. A method that returns a snapshot returns it as it now stands,
 * which may include someone else's later write. A parameter named `basedOn` is the snapshot that the caller read and
 * based its write on.
 */
export interface SnapshotStore extends AdaptyStorage, BotsiStorage {
  /** The user's snapshot, which is `{}` if nothing is stored. */
  get(userKey: string): Promise<Snapshot>;
  /** Reads up to 100 snapshots in one call, by user key. Any that it leaves out must be read with `get`. */
  getMany(userKeys: readonly string[]): Promise<Map<string, Snapshot>>;
  /**
   * Removes what these sources have stored, and records the time as `erasedAt`. If anything else is left, such as the
   * last event, it sets the dirty flag, so that a sync publishes what the user has lost.
   */
  erase(userKey: string, sources: readonly SourceName[]): Promise<Snapshot>;

  /** Sets the dirty flag and changes nothing else, to have the user synced. */
  markDirty(user: SnapshotUser): Promise<Snapshot>;
  /**
   * Stores the last event and the sync schedule, and clears the dirty flag. It stores nothing and returns undefined if
   * the flag has been set again, or another sync has stored its result, since `basedOn` was read.
   */
  saveSyncState(userKey: string, syncState: SyncState, basedOn: Snapshot): Promise<Snapshot | undefined>;
  /**
   * Like `saveSyncState`, but removes the last event and the sync schedule. It also removes the user's id, unless the
   * snapshot has a Botsi purchase or profile.
   */
  dropSyncState(userKey: string, basedOn: Snapshot): Promise<Snapshot | undefined>;

  /**
   * Takes a snapshot out of `DueUsers` if it has expired. DynamoDB can take days to delete an expired item, and until
   * then every sweep would find the user overdue.
   */
  unscheduleExpired(userKey: string): Promise<void>;

  /** Sets `lastSubmittedAt`, so that no "no" is answered from the snapshot while the new purchase may be undecided. */
  recordSubmission(userKey: string, at: number): Promise<Snapshot>;
  /** Records that a check found none of the user's purchases undecided. Passing undefined removes that record. */
  saveAllSettled(userKey: string, allSettled: AllSettled | undefined): Promise<void>;
  /**
   * Stores the state if nothing is stored, or the stored revision is one lower. Undefined if someone else has written
   * first.
   */
  saveTemporaryAccess(user: SnapshotUser, temporary: TemporaryState): Promise<Snapshot | undefined>;
  /**
   * Stores the state with its revision raised by one. It stores nothing and returns undefined if the provisional access
   * has been written, or the user erased, since `basedOn` was read.
   */
  saveProvisionalAccess(user: SnapshotUser, state: ProvisionalState, basedOn: Snapshot): Promise<Snapshot | undefined>;
}

export interface DueUser {
  readonly userKey: string;
  readonly dueAt: number;
}

/** Finds the users who are due for a sync, for the sweep. It reads an index, which may miss a very recent write. */
export interface DueUsers {
  /**
   * The users who are due by `time`, longest overdue first. With a provider as `waitingFor`, it gives those whose last
   * sync got no answer from that provider. With null, it gives those who wait for no provider.
   */
  due(waitingFor: ProviderName | null, time: number, limit: number): Promise<DueUser[]>;
}

/** Goes through all users who have a last event, so that their events can be published again. */
export interface UsersWithEvents {
  /** One page of user keys. Pass `next` as `after` until it is null. A page can be empty and still have a next one. */
  page(after: string | undefined): Promise<{ userKeys: string[]; next: string | null }>;
}
