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
  /** Undefined if only the key is known. The snapshot then has the id, or else the user waits for their next check. */
  readonly customerUserId?: string | undefined;
  /** The write is a look's own, or is known to change nothing that subscribers are told. */
  readonly skipsDirtyFlag?: boolean;
}

/** For whom Botsi last validated a token. */
export interface TokenUser {
  /** The key of a user, or of a Botsi profile whose user was not known. */
  readonly userKey: string;
  readonly validatedAt: number;
}

/** `readAt` is the moment at which the call to Adapty began. A profile with the same levels as before leaves no mark. */
export interface AdaptyStorage {
  /**
   * An older profile never replaces a newer one, nor one that was erased after `readAt`. The levels that it replaces
   * become `earlierLevels`. With `isChange` the levels are not compared, which saves a validation one write.
   */
  saveAdaptyProfile(user: SnapshotUser, profile: AdaptyProfile, readAt: number, isChange?: boolean): Promise<Snapshot>;
  /** Adapty's "no such user" has no timestamp, so it replaces only what was stored before `readAt`. */
  saveNoAdaptyProfile(user: SnapshotUser, readAt: number): Promise<Snapshot>;
  /** Does nothing if the snapshot has no Adapty profile. */
  saveForcedExpiries(user: SnapshotUser, expiries: readonly number[]): Promise<Snapshot>;
  /** Makes the next access check ask Adapty. The levels stay, to answer with if Adapty is down. */
  setOutdated(user: SnapshotUser, changeExpectedBy?: number): Promise<Snapshot>;
  /** Undefined for a profile that has never passed through the gateway together with its user. */
  userKeyOfAdaptyProfile(profileId: string): Promise<string | undefined>;
}

export interface BotsiStorage {
  /** Writes only over the state whose `savedAt` is `replacing`, or 0 for none. Undefined if it has changed since. */
  saveBotsiState(user: SnapshotUser, state: BotsiState, replacing: number): Promise<Snapshot | undefined>;
  /** Sets one end of the link between a user and a Botsi profile. */
  saveBotsiLink(
    key: string,
    link: Pick<Snapshot, 'botsiProfileId' | 'customerUserId' | 'linkedUserKey'>,
  ): Promise<Snapshot>;
  /** The keys of the Botsi profiles that are linked to the user. It may lag by a moment. */
  linkedProfileKeys(userKey: string): Promise<string[]>;
}

/** The users for whom Botsi has validated each token. */
export interface TokenUsers {
  getTokenUser(tokenKey: string): Promise<TokenUser | undefined>;
  /** An earlier validation never replaces a later one. */
  saveTokenUser(tokenKey: string, user: TokenUser): Promise<void>;
  /** Lists the user under a token, so that the store's notifications about it reach them. */
  addUserOfToken(tokenKey: string, userKey: string): Promise<void>;
  /** Those who are listed, and the one for whom it was last validated. */
  usersOfToken(tokenKey: string): Promise<string[]>;
  /** Forgets that any token was validated for this user. */
  eraseTokenUser(userKey: string): Promise<void>;
}

export interface StoredAppleData {
  /** Rises by one with every write. */
  readonly revision: number;
  readonly data: AppleData;
}

/** What Apple has signed is kept by the key of its original transaction, apart from any user. */
export interface AppleStorage {
  getAppleData(tokenKey: string): Promise<StoredAppleData | undefined>;
  /** Writes only over the revision before this one. False if someone else got there first. */
  saveAppleData(tokenKey: string, stored: StoredAppleData): Promise<boolean>;
  /** The id of the original under which Apple has signed the transaction with this key, if it has. */
  getOriginalOf(transactionKey: string): Promise<string | undefined>;
  saveOriginalOf(transactionKey: string, originalId: string): Promise<void>;
  wasForwarded(notificationId: string): Promise<boolean>;
  /** It is remembered for 30 days. */
  recordForwarded(notificationId: string): Promise<void>;
}

/**
 * Keeps one snapshot for each user. Every method that takes a `SnapshotUser` marks them for a look in the same write,
 * so that no crash can lose an event. One that gives a snapshot gives it as it now stands, which may be a newer one.
 */
export interface SnapshotStore extends AdaptyStorage, BotsiStorage {
  /** Empty for a user who has none. */
  get(userKey: string): Promise<Snapshot>;
  /** Up to 100 in one call. It may leave some out, which must then be read one by one. */
  getMany(userKeys: readonly string[]): Promise<Map<string, Snapshot>>;
  /** Removes what these sources have stored. If anything else is left, such as the last event, it marks the user. */
  erase(userKey: string, sources: readonly SourceName[]): Promise<Snapshot>;

  markDirty(user: SnapshotUser): Promise<Snapshot>;
  /** Clears the mark. Undefined if the user has been marked, or the announcement written, since `over` was read. */
  saveSyncState(userKey: string, syncState: SyncState, over: Snapshot): Promise<Snapshot | undefined>;
  /** The same, but removes the announcement, and the user's id unless there is a Botsi purchase or profile. */
  dropSyncState(userKey: string, over: Snapshot): Promise<Snapshot | undefined>;

  /** If the user's snapshot has expired but is still in the table, it stops being listed as due. */
  unscheduleExpired(userKey: string): Promise<void>;

  recordSubmission(userKey: string, at: number): Promise<Snapshot>;
  /** Undefined takes it back. */
  saveAllSettled(userKey: string, allSettled: AllSettled | undefined): Promise<void>;
  /** Writes only over the revision before this one. Undefined if someone else got there first. */
  saveTemporaryAccess(user: SnapshotUser, temporary: TemporaryState): Promise<Snapshot | undefined>;
  /** Raises the revision. Undefined if the state has been written, or the user erased, since `over` was read. */
  saveProvisionalAccess(user: SnapshotUser, state: ProvisionalState, over: Snapshot): Promise<Snapshot | undefined>;
}

export interface DueUser {
  readonly userKey: string;
  readonly dueAt: number;
}

/** Finds the users who are due for a look. It may lag by a moment. */
export interface DueUsers {
  /** Those due by `time`, longest overdue first: the ones that wait for a provider, or with null all others. */
  due(waitingFor: ProviderName | null, time: number, limit: number): Promise<DueUser[]>;
}

/** Goes through all users about whom subscribers have been told anything. */
export interface UsersWithEvents {
  /** A page can be empty and still have a next one. */
  page(after: string | undefined): Promise<{ userKeys: string[]; next: string | null }>;
}
