// Reads what an answer from Botsi says about a user's access, in the form that the access rules take.

import * as z from 'zod/mini';
import { environmentOf, instantOf, isGarbled, maybeFlag, maybeText } from '../../contract/lenient-fields.ts';
import { maybe, name, userId } from '../../contract/request-fields.ts';
import type { Level } from '../../rules/access/level.ts';
import type { BotsiProfile, Bought } from '../../rules/access/profile.ts';

/** One of the `accessLevels` in Botsi's answer. A field that cannot be read counts as absent (see `maybe`). */
const entrySchema = z.object({
  isActive: maybeFlag,
  isLifetime: maybeFlag,
  isRefund: maybeFlag,
  willRenew: maybeFlag,
  isInGracePeriod: maybeFlag,
  startsAt: maybeText,
  expiresAt: z.optional(z.unknown()),
  activatedAt: maybeText,
  renewedAt: maybeText,
  // For these two, null says that there is no such thing, while a missing field says nothing.
  billingIssueDetectedAt: maybe(z.nullable(z.string())),
  activeIntroductoryOfferType: maybe(z.nullable(z.string())),
  activePromotionalOfferType: maybeText,
  store: maybeText,
  sourceProductId: maybeText,
});

type Entry = z.infer<typeof entrySchema>;

const answerSchema = z.object({
  data: z.object({
    customerUserId: maybe(userId),
    profileId: maybe(name),
    paid: maybeFlag,
    accessLevels: maybe(z.record(z.string(), maybe(entrySchema))),
  }),
});

const requestSchema = z.object({
  productId: maybe(name),
  environment: maybe(name),
  source: maybe(name),
  subscriptionOfferDetails: maybe(z.object({})),
});

/** Decides how long an entry lasts. `unstated` means that Botsi gave no readable expiry, which proves nothing. */
function termOf({ isActive, isRefund, isLifetime, isInGracePeriod, expiresAt }: Entry): Level['term'] {
  if (isActive === false || isRefund) return 'ended';
  if (isLifetime) return 'lifetime';
  if (instantOf(expiresAt) !== null) return 'dated';
  // An active entry with no expiry is for life, because access that was given in Botsi's dashboard has `isActive` and
  // little else. That does not hold in a grace period, or if there is an expiry that cannot be read.
  return isActive && !isInGracePeriod && !isGarbled(expiresAt) ? 'lifetime' : 'unstated';
}

/**
 * Whether the store is trying a failed payment again. A failure that a renewal has followed is over, as is a cancelled
 * one.
 */
function hasBillingIssueIn(entry: Entry): boolean | undefined {
  const { isActive, isInGracePeriod, willRenew, billingIssueDetectedAt, renewedAt } = entry;
  if (isInGracePeriod) return true;
  if (billingIssueDetectedAt === undefined) return isActive && isInGracePeriod === false ? false : undefined;

  const failedAt = instantOf(billingIssueDetectedAt);
  return failedAt !== null && willRenew !== false && failedAt >= (instantOf(renewedAt) ?? 0);
}

/** Botsi does not publish its types of offer, so any whose name has "trial" in it counts. */
function isTrialIn({ activeIntroductoryOfferType: type, activePromotionalOfferType }: Entry): boolean | undefined {
  if (/trial/i.test(`${type} ${activePromotionalOfferType}`)) return true;
  return type === undefined ? undefined : false;
}

function toLevel(id: string, entry: Entry): Level {
  return {
    id,
    term: termOf(entry),
    startsAt: instantOf(entry.startsAt),
    expiresAt: instantOf(entry.expiresAt),
    inGrace: entry.isInGracePeriod === true,
    renews: entry.willRenew === true && !entry.isRefund,
    store: entry.store ?? null,
    productId: entry.sourceProductId ?? null,
    environment: null,
    hasBillingIssue: hasBillingIssueIn(entry),
    isCancelled: entry.willRenew === false || entry.isRefund === true,
    isTrial: isTrialIn(entry),
    purchasedAt: instantOf(entry.renewedAt ?? entry.activatedAt) ?? undefined,
    ...(entry.billingIssueDetectedAt && { endReason: 'payment_failed' }),
    ...(entry.isRefund && { endReason: 'refunded' }),
  };
}

/**
 * Reads what a validate request says was bought. Botsi's levels do not name their environment, and the request does.
 */
function boughtIn(validation: unknown): Bought | undefined {
  const request = requestSchema.safeParse(validation).data;
  return (
    request && {
      productId: request.productId ?? null,
      environment: environmentOf(request.environment),
      isSubscription: request.subscriptionOfferDetails !== undefined,
      isRestore: request.source?.toLowerCase() === 'restore',
    }
  );
}

/**
 * Reads the profile in an answer from Botsi, or returns undefined if there is none. `validation` is the request's body,
 * if the call validated a purchase.
 *
 * The answer comes in two forms. The documented one says only whether the user has `paid`:
 * https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
 * The other reports `accessLevels`, and is read as Botsi's own client reads it:
 * https://github.com/BotsiTeam/BotsiSDK-Android/tree/4a5806a
 */
export function readBotsiProfile(body: unknown, validation?: unknown): BotsiProfile | undefined {
  const profile = answerSchema.safeParse(body).data?.data;
  if (!profile) return undefined;
  const { customerUserId, profileId, paid, accessLevels } = profile;
  const levels = Object.entries(accessLevels ?? {}).map(([id, entry = {}]) => toLevel(id, entry));
  // Empty `accessLevels` mean that the user has no levels, except beside `paid: true`. There they cannot be the whole
  // truth, so the answer counts as one that does not report levels.
  const reportsLevels = levels.length > 0 || (accessLevels !== undefined && !paid);
  return {
    provider: 'botsi',
    customerUserId,
    profileId,
    levels: reportsLevels ? levels : undefined,
    paid: levels.length > 0 ? undefined : paid,
    bought: boughtIn(validation),
  };
}
