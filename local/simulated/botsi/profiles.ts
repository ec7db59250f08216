// The simulated Botsi's profiles, and the purchases that each of them holds.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../../journal.ts';
import type { Purchase } from '../store/purchase.ts';
import { botsiError } from './errors.ts';
import type { UserIds } from './requests.ts';

/** A profile's copy of a purchase, as Botsi last heard of it. The simulated store may know of later changes. */
export interface Holding {
  readonly store: string;
  readonly purchase: Purchase;
}

/** A custom attribute: a key and a value that the backend has stored on a profile. */
export interface Attribute {
  readonly id: string;
  readonly key: string;
  readonly value: string;
}

export interface Profile {
  readonly profileId: string;
  readonly customerUserId: string | null;
  readonly country: string | null;
  readonly platform: string | null;
  readonly custom?: readonly Attribute[];
  /** The profile's purchases, with the one that changed last at the end. Absent until the first purchase. */
  readonly holdings?: readonly Holding[];
}

/** The profile that Botsi's sample request names, so that the sample works as it is printed. */
const SAMPLE_PROFILE: Profile = {
  profileId: '0072102a-c00c-4ea5-9271-1b6e975f2d63',
  customerUserId: 'user-123',
  country: 'US',
  platform: 'ios',
};

const holdingsOtherThan = (token: string, { holdings = [] }: Profile) =>
  holdings.filter(({ purchase }) => purchase.token !== token);

/**
 * All profiles, kept in a `Journal` (a map that is saved to a file). A profile is stored under its own id, and again
 * under its user's id if it has one, so that either finds it.
 */
export class Profiles {
  readonly #journal: Journal<Profile>;

  constructor(dataDir: string) {
    this.#journal = new Journal(join(dataDir, 'botsi-profiles.jsonl'));
    if (!this.find({ profileId: SAMPLE_PROFILE.profileId })) this.save(SAMPLE_PROFILE);
  }

  /** Forgets every profile, and puts the sample profile back. */
  clear(): void {
    this.#journal.clear();
    this.save(SAMPLE_PROFILE);
  }

  /** Gives every profile once, although most are stored under two keys. */
  all(): Profile[] {
    return [...new Map(this.#journal.values().map((profile) => [profile.profileId, profile])).values()];
  }

  find({ profileId, customerUserId }: UserIds): Profile | undefined {
    return this.#journal.get(profileId ? `id:${profileId}` : `user:${customerUserId}`);
  }

  /**
   * Finds the profile that a request names, or throws Botsi's error. Unlike Adapty, Botsi makes no profile for a
   * validation, so it must be created first: https://botsi.com/docs/ai-pricing-models/api-reference/create-profile
   */
  existing(ids: UserIds): Profile {
    if (!ids.profileId && !ids.customerUserId) throw botsiError(400, 'profileId or customerUserId is required');
    const profile = this.find(ids);
    if (!profile) throw botsiError(404, 'Profile not found');
    return profile;
  }

  create(details: Omit<Profile, 'profileId'>): Profile {
    return this.save({ profileId: randomUUID(), ...details });
  }

  save(profile: Profile): Profile {
    this.#journal.set(`id:${profile.profileId}`, profile);
    if (profile.customerUserId) this.#journal.set(`user:${profile.customerUserId}`, profile);
    return profile;
  }

  /** Adds a purchase to a profile, or replaces the profile's copy of it. */
  give(profile: Profile, holding: Holding): Profile {
    return this.save({ ...profile, holdings: [...holdingsOtherThan(holding.purchase.token, profile), holding] });
  }

  /** Removes a purchase from a profile, as when Botsi transfers it to another user. */
  takeAway(profileId: string, token: string): void {
    const profile = this.existing({ profileId });
    this.save({ ...profile, holdings: holdingsOtherThan(token, profile) });
  }

  /** Updates the copy of a purchase in every profile that has one. `purchase.holders` has those profiles' ids. */
  updateHolders(purchase: Purchase): void {
    for (const profileId of purchase.holders) {
      const profile = this.existing({ profileId });
      const held = profile.holdings?.find((holding) => holding.purchase.token === purchase.token);
      if (held) this.give(profile, { ...held, purchase });
    }
  }
}
