// The simulated Adapty's profiles: their shape, how long their access lasts, and where they are kept. Fields in
// snake_case are Adapty's own, and appear in its answers. Fields in camelCase belong to the simulation.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../../journal.ts';

/** Formats a time as Adapty does, with microseconds and a numeric offset: `2025-01-05T13:27:47.461000+00:00`. */
export const adaptyDate = (time: number): string => new Date(time).toISOString().replace('Z', '000+00:00');

/** Something that a profile holds: a purchase, or an access level. Adapty shows these fields for both. */
export interface Holding {
  store: string;
  store_product_id: string;
  store_base_plan_id: null;
  store_transaction_id: string;
  store_original_transaction_id: string;
  offer: { category: string; type: string; id: string | null } | null;
  purchased_at: string;
  originally_purchased_at: string;
  expires_at: string | null;
  renewal_cancelled_at: string | null;
  billing_issue_detected_at: string | null;
  is_in_grace_period: boolean;
  /** When the grace period ends, in epoch milliseconds. No answer shows this field. */
  graceEndsAt?: number | null;
  cancellation_reason: string | null;
}

/** One change to a user's balances of virtual currency, such as coins. */
export interface CurrencyTransaction {
  transaction_id: string;
  items: { currency_code: string; amount: number; balance_after: number }[];
  metadata: Record<string, string> | null;
  created_at: string;
  /** The request's `Idempotency-Key` header, by which a repeat is recognised. No answer shows this field. */
  idempotencyKey?: string | undefined;
}

export interface Profile {
  profile_id: string;
  customer_user_id: string | null;
  custom_attributes: { key: string; value: string | number }[];
  access_levels: (Holding & { access_level_id: string; starts_at: string | null })[];
  subscriptions: (Holding & { environment: string })[];
  non_subscriptions: (Holding & {
    purchase_id: string;
    environment: string;
    is_refund: boolean;
    is_consumable?: boolean;
  })[];
  // The fields below are left out of an answer about the profile. Each is shown by a route of its own.
  refundSaver?: object;
  identifiers?: object;
  currencyTransactions?: CurrencyTransaction[];
}

/** Makes the holding for something that was bought at `now`. A null `expiresAt` means that it never expires. */
export function holding(
  store: string,
  productId: string,
  transactionId: string,
  expiresAt: number | null,
  now: number,
): Holding {
  return {
    store,
    store_product_id: productId,
    store_base_plan_id: null,
    store_transaction_id: transactionId,
    store_original_transaction_id: transactionId,
    offer: null,
    purchased_at: adaptyDate(now),
    originally_purchased_at: adaptyDate(now),
    expires_at: expiresAt === null ? null : adaptyDate(expiresAt),
    renewal_cancelled_at: null,
    billing_issue_detected_at: null,
    is_in_grace_period: false,
    cancellation_reason: null,
  };
}

/** Whether the holding is in its grace period at `now`. The stored flag alone stays true after the period ends. */
export const isInGrace = ({ is_in_grace_period, graceEndsAt }: Holding, now: number): boolean =>
  is_in_grace_period && (graceEndsAt ?? Number.POSITIVE_INFINITY) > now;

/**
 * When the holding stops giving access, or infinity if it never does. A level in its grace period is active even after
 * its expiry: https://adapty.io/docs/server-side-api-with-ai
 */
export function accessEndOf(held: Holding, now: number): number {
  const expiry = held.expires_at === null ? Number.POSITIVE_INFINITY : Date.parse(held.expires_at);
  return isInGrace(held, now) ? Math.max(expiry, held.graceEndsAt ?? expiry) : expiry;
}

/** Gives the profile a level on the terms of `source`, in place of any entry that it had for that level. */
export function setLevel(profile: Profile, levelId: string, source: Holding, startsAt: string | null = null): void {
  const others = profile.access_levels.filter(({ access_level_id }) => access_level_id !== levelId);
  profile.access_levels = [...others, { ...source, access_level_id: levelId, starts_at: startsAt }];
}

/** All profiles, kept in a `Journal` (a map that is saved to a file), so that they survive a restart. */
export class Profiles {
  readonly #journal: Journal<Profile>;
  readonly #idsByUser: Map<string | null, string>;

  constructor(dataDir: string) {
    this.#journal = new Journal(join(dataDir, 'adapty-profiles.jsonl'));
    this.#idsByUser = new Map(this.#journal.values().map((profile) => [profile.customer_user_id, profile.profile_id]));
  }

  /**
   * Finds a profile by its own id if that is given, and otherwise by the user's id. Returns a copy, so that a request
   * that is refused halfway changes nothing.
   */
  find(userId: string | undefined, profileId?: string): Profile | undefined {
    return structuredClone(this.#journal.get(profileId ?? this.#idsByUser.get(userId ?? '') ?? ''));
  }

  /** Finds a profile as `find` does, or makes an empty one. A new profile is not kept until `save` is called. */
  findOrNew(userId: string | undefined, profileId?: string): Profile {
    const lists = { custom_attributes: [], access_levels: [], subscriptions: [], non_subscriptions: [] };
    return (
      this.find(userId, profileId) ?? {
        profile_id: profileId ?? randomUUID(),
        customer_user_id: userId ?? null,
        ...lists,
      }
    );
  }

  save(profile: Profile): Profile {
    this.#journal.set(profile.profile_id, profile);
    this.#idsByUser.set(profile.customer_user_id, profile.profile_id);
    return profile;
  }

  delete({ profile_id }: Profile): void {
    this.#journal.set(profile_id, null);
  }

  clear(): void {
    this.#journal.clear();
    this.#idsByUser.clear();
  }
}
