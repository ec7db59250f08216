// Reads a user's access levels out of an Adapty profile. The functions, the CLI and the console all use this, so that
// they read a profile alike. https://adapty.io/docs/api-adapty/operations/getProfile
//
// A profile has three lists. `access_levels` has one entry for each level, and `subscriptions` and `non_subscriptions`
// have the purchases. When two purchases give the same level, the entry shows only one of them, so this file adds
// entries for the hidden ones that matter.
//
// An entry has no `is_active`, and expired levels stay in the list, so only the dates say whether a level is active:
// https://adapty.io/docs/server-side-api-with-ai

import * as z from 'zod/mini';
import { environmentOf, instantOf, isGarbled, isSandbox, maybeFlag, maybeText } from './lenient-fields.ts';
import { maybe } from './request-fields.ts';

const transactionId = maybe(z.pipe(z.union([z.string(), z.number()]), z.transform(String)));
const anything = z.optional(z.unknown());

/**
 * The fields that a purchase and an entry have in common. A field that cannot be read counts as absent (see `maybe`).
 * Dates are kept as they came, because a null, a missing and an unreadable date mean different things.
 */
const purchaseSchema = z.object({
  store: maybeText,
  store_product_id: maybeText,
  store_transaction_id: transactionId,
  store_original_transaction_id: transactionId,
  environment: z.pipe(maybeText, z.transform(environmentOf)),
  purchased_at: anything,
  starts_at: anything,
  expires_at: anything,
  renewal_cancelled_at: anything,
  billing_issue_detected_at: anything,
  cancellation_reason: anything,
  offer: maybe(z.nullable(z.object({ type: maybeText }))),
  is_in_grace_period: maybeFlag,
  is_refund: maybeFlag,
  is_consumable: maybeFlag,
});
const entrySchema = z.extend(purchaseSchema, { access_level_id: z.string() });
const purchasesSchema = maybe(z.array(maybe(purchaseSchema)));

type Purchase = z.infer<typeof purchaseSchema>;
type Entry = z.infer<typeof entrySchema>;

const answerSchema = z.object({
  data: z.object({
    profile_id: z.string(),
    customer_user_id: maybeText,
    timestamp: maybe(z.int()),
    access_levels: z.nullish(z.array(maybe(entrySchema))),
    subscriptions: purchasesSchema,
    non_subscriptions: purchasesSchema,
  }),
});

/** The items of a list that could be read. */
const present = <Item>(items: (Item | undefined)[] | null | undefined): Item[] =>
  (items ?? []).filter((item) => item !== undefined);

/** One purchase or grant that gives a level, or gave it. */
export interface AdaptyLevel {
  readonly id: string;
  /** `unstated` means that Adapty gave no expiry, or a date that cannot be read, which proves nothing. */
  readonly term: 'lifetime' | 'dated' | 'unstated';
  readonly startsAt: number | null;
  readonly expiresAt: number | null;
  readonly inGrace: boolean;
  readonly renews: boolean;
  readonly store: string | null;
  readonly productId: string | null;
  readonly environment: string | null;
  readonly hasBillingIssue: boolean;
  /** When the present period was paid for. */
  readonly purchasedAt?: number;
  /** Whether the present period is a free trial. Absent if Adapty does not say. */
  readonly isTrial?: boolean;
  /** True for a single payment, which never renews even if it has an expiry. */
  readonly isOneTime?: boolean;
  /** What has ended the level, or is about to, if Adapty says. */
  readonly endReason?: 'refunded' | 'revoked' | 'payment_failed';
  /** True for a paid purchase that Adapty's entry does not show, because it shows a sandbox purchase instead. */
  readonly isBehindSandbox?: boolean;
  readonly originalTransactionId: string | undefined;
}

export interface AdaptyLevels {
  readonly profileId: string;
  readonly customerUserId: string | undefined;
  /** The time of the answer by Adapty's own clock, which shows which of two answers is newer. */
  readonly timestamp: number | undefined;
  readonly levels: AdaptyLevel[];
}

/** Only an explicit `expires_at: null` means for life. A missing or unreadable date must not give lifetime access. */
function termOf({ starts_at, expires_at }: Purchase): AdaptyLevel['term'] {
  if (expires_at === undefined || isGarbled(expires_at) || isGarbled(starts_at)) return 'unstated';
  return expires_at === null ? 'lifetime' : 'dated';
}

/** The values of Adapty's `cancellation_reason` that the gateway has a name for. */
const END_REASONS = new Map<unknown, AdaptyLevel['endReason']>([
  ['refund', 'refunded'],
  ['adapty_revoked', 'revoked'],
  ['billing_error', 'payment_failed'],
]);

function toLevel(id: string, source: Purchase): AdaptyLevel {
  const purchasedAt = instantOf(source.purchased_at);
  const endReason = source.is_refund ? 'refunded' : END_REASONS.get(source.cancellation_reason);
  return {
    id,
    term: termOf(source),
    startsAt: instantOf(source.starts_at),
    expiresAt: instantOf(source.expires_at),
    inGrace: source.is_in_grace_period === true,
    // Adapty gives a grant the store "adapty", and nothing renews a grant.
    renews: !source.renewal_cancelled_at && !source.cancellation_reason && source.store !== 'adapty',
    store: source.store ?? null,
    productId: source.store_product_id ?? null,
    environment: source.environment,
    hasBillingIssue: Boolean(source.billing_issue_detected_at),
    ...(purchasedAt !== null && { purchasedAt }),
    ...(source.offer !== undefined && { isTrial: source.offer?.type === 'free_trial' }),
    ...(endReason && { endReason }),
    originalTransactionId: source.store_original_transaction_id,
  };
}

/**
 * Works out whether an entry is from the sandbox or from production. An entry need not say, and then the purchase
 * behind it does. The two can name different transactions, so the purchase is matched as closely as possible: by
 * transaction, then by original transaction, then by product and expiry, and last by product alone. Among equally close
 * matches, one that is not from the sandbox wins.
 */
function environmentOfEntry(entry: Entry, purchases: Purchase[]): string | null {
  if (entry.environment) return entry.environment;
  const sharing = (field: keyof Purchase) => purchases.filter((each) => entry[field] && each[field] === entry[field]);
  const ofProduct = sharing('store_product_id');
  const [closest = []] = [
    sharing('store_transaction_id'),
    sharing('store_original_transaction_id'),
    ofProduct.filter(({ expires_at }) => instantOf(expires_at) === instantOf(entry.expires_at)),
    ofProduct,
  ].filter((matches) => matches.length > 0);
  return (closest.find((each) => !isSandbox(each)) ?? closest[0])?.environment ?? null;
}

/**
 * Returns entries for the paid purchases that a sandbox entry hides. Adapty shows one entry for each level, so a
 * sandbox purchase can take the place of a paid one. Without these entries, a paying user would lose the level where
 * sandbox purchases do not count. Nothing is added to a level that has been revoked.
 */
function paidLevelsHiddenBy(
  entry: Entry,
  isOnlyLevel: boolean,
  subscriptions: Purchase[],
  oneTime: Purchase[],
): AdaptyLevel[] {
  if (!isSandbox(entry) || entry.cancellation_reason === 'adapty_revoked') return [];
  const isSameProduct = ({ store_product_id: id }: Purchase) => id !== undefined && id === entry.store_product_id;
  const forLife = oneTime.filter((each) => isSameProduct(each) && !each.is_consumable && entry.expires_at === null);
  // The profile does not say which level a product gives, so a purchase must be of the entry's own product. If the user
  // has only one level, any subscription counts, because there is no other level that it could give.
  const candidates = [
    ...subscriptions.filter((each) => (isOnlyLevel || isSameProduct(each)) && termOf(each) !== 'unstated'),
    ...forLife.slice(0, 100).map((each) => ({ ...each, expires_at: null })),
  ];
  return candidates
    .filter((each) => each.environment === 'Production' && !each.is_refund && each.cancellation_reason !== 'refund')
    .map((each) => ({ ...toLevel(entry.access_level_id, each), isBehindSandbox: true }));
}

/**
 * Returns entries for the renewing subscriptions that an entry hides. An entry that lasts longer and will not renew,
 * such as a grant, takes the place of a subscription that will. Without these entries, the level would seem to end for
 * good with the grant.
 *
 * The profile does not say which level such a subscription gives, so it is taken to give this one. That adds no access
 * until the entry ends, because the subscription expires no later than the entry does.
 */
function renewingLevelsHiddenBy(entry: Entry, entries: Entry[], subscriptions: Purchase[]): AdaptyLevel[] {
  const { id, renews, expiresAt } = toLevel(entry.access_level_id, entry);
  if (renews || expiresAt === null || isSandbox(entry) || entry.cancellation_reason === 'adapty_revoked') return [];
  const isShown = ({ store_product_id: productId, store_original_transaction_id: original }: Purchase) =>
    entries.some((each) =>
      original ? each.store_original_transaction_id === original : each.store_product_id === productId,
    );
  return subscriptions
    .filter((each) => !isShown(each) && !isSandbox(each) && !each.is_refund)
    .map((each) => toLevel(id, each))
    .filter((level) => level.renews && level.term === 'dated' && (level.expiresAt ?? 0) <= expiresAt);
}

const isFromOneOf = ({ store_transaction_id: id }: Entry, purchases: Purchase[]): boolean =>
  id !== undefined && purchases.some(({ store_transaction_id }) => store_transaction_id === id);

/** Reads the levels in the body of an answer from Adapty. Returns undefined when the body holds no profile. */
export function readAdaptyLevels(body: unknown): AdaptyLevels | undefined {
  const profile = answerSchema.safeParse(body).data?.data;
  if (!profile) return undefined;

  const [subscriptions, oneTime] = [present(profile.subscriptions), present(profile.non_subscriptions)];
  const entries = present(profile.access_levels).map((entry) => ({
    ...entry,
    environment: environmentOfEntry(entry, [...subscriptions, ...oneTime]),
  }));
  return {
    profileId: profile.profile_id,
    customerUserId: profile.customer_user_id?.trim(),
    timestamp: profile.timestamp,
    levels: entries.flatMap((entry) => [
      { ...toLevel(entry.access_level_id, entry), ...(isFromOneOf(entry, oneTime) && { isOneTime: true }) },
      ...paidLevelsHiddenBy(entry, entries.length === 1, subscriptions, oneTime),
      ...renewingLevelsHiddenBy(entry, entries, subscriptions),
    ]),
  };
}
