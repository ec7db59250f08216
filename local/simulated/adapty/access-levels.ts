// The simulated Adapty's routes that change a profile's access without a store: grant a level, revoke a level, and
// record a transaction that the caller describes. server.ts and v1-profiles.ts call these functions, which change the
// profile in place or throw Adapty's error. A `holding` is the set of fields that Adapty shows for a purchase or a
// level.
import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { type DashboardLevels, kindOf } from '../store/products.ts';
import { adaptyError, check, type ErrorCode, fieldError } from './errors.ts';
import { accessEndOf, adaptyDate, holding, type Profile, setLevel } from './profiles.ts';
import { addPurchase } from './purchases.ts';

/** Parses a date and time in a request into epoch milliseconds. */
export const date = z
  .string()
  .regex(/^\d{4}-\d\d-\d\dT\d\d:\d\d/, 'invalid datetime format')
  .transform(Date.parse)
  .refine((time) => !Number.isNaN(time), 'invalid datetime format');

/** Adapty grants only levels that were set up in its dashboard. */
function knownLevel(id: string, dashboardLevels: DashboardLevels): string {
  if (!dashboardLevels.includes(id)) throw adaptyError('paid_access_level_does_not_exist');
  return id;
}

/**
 * Gives the profile a level, in place of any entry that it had for that level. Adapty does not say whether a grant can
 * shorten existing access, so the simulation assumes the worst and lets it.
 */
export function grant(profile: Profile, body: unknown, now: number, dashboardLevels: DashboardLevels): void {
  const { access_level_id, starts_at, expires_at } = check(
    z.object({ access_level_id: z.string(), starts_at: date.nullish(), expires_at: date.nullish() }),
    body,
  );
  const granted = holding('adapty', 'adapty_server_side_product', randomUUID(), expires_at ?? null, now);
  if (expires_at) granted.renewal_cancelled_at = adaptyDate(now);
  setLevel(profile, knownLevel(access_level_id, dashboardLevels), granted, starts_at ? adaptyDate(starts_at) : null);
}

/** Ends a level now, or at `revoke_at`, which must be in the future and no later than the level's own end. */
export function revoke(profile: Profile, body: unknown, now: number, dashboardLevels: DashboardLevels): void {
  const { access_level_id, revoke_at } = check(
    z.object({ access_level_id: z.string(), revoke_at: date.nullish() }),
    body,
  );
  const id = knownLevel(access_level_id, dashboardLevels);
  const level = profile.access_levels.find((each) => each.access_level_id === id);
  if (!level) throw adaptyError('profile_paid_access_level_does_not_exist');
  if (revoke_at && revoke_at <= now) throw fieldError('value_error', null, ['revoke_at must be in the future']);
  if (revoke_at && revoke_at > accessEndOf(level, now)) throw adaptyError('revocation_date_more_than_expiration_date');
  level.expires_at = adaptyDate(revoke_at ?? now);
  level.renewal_cancelled_at = adaptyDate(now);
  level.is_in_grace_period = false;
  level.cancellation_reason = 'adapty_revoked';
}

const oneTimeSchema = z.object({
  purchase_type: z.literal('one_time_purchase'),
  store: z.string(),
  store_product_id: z.string(),
  store_transaction_id: z.string().max(50),
  store_original_transaction_id: z.string(),
  price: z.object({ country: z.string(), currency: z.string(), value: z.number() }),
  purchased_at: date,
  environment: z.enum(['Production', 'Sandbox']).default('Production'),
  is_family_shared: z.boolean().default(false),
  offer: z
    .object({
      category: z.enum(['introductory', 'promotional', 'offer_code', 'win_back']),
      type: z.enum(['free_trial', 'pay_as_you_go', 'pay_up_front']),
      id: z.string().nullish(),
    })
    .nullish(),
  refunded_at: date.nullish(),
  cancellation_reason: z.string().nullish(),
});

const transactionSchema = z.discriminatedUnion('purchase_type', [
  oneTimeSchema,
  oneTimeSchema.extend({
    purchase_type: z.literal('subscription'),
    originally_purchased_at: date,
    expires_at: date,
    renew_status: z.boolean(),
    renew_status_changed_at: date.nullish(),
    billing_issue_detected_at: date.nullish(),
    grace_period_expires_at: date.nullish(),
  }),
]);

/** Checks a transaction against Adapty's rules. Each key is an error code, and is truthy if its rule is broken. */
function brokenRules(sale: z.infer<typeof transactionSchema>): Partial<Record<ErrorCode, unknown>> {
  const isNotAfterPurchase = (time: number | null | undefined) => time && time <= sale.purchased_at;
  const isTrial = sale.offer?.type === 'free_trial';
  const common = {
    refund_date_error: isNotAfterPurchase(sale.refunded_at),
    refund_fields_error: Boolean(sale.refunded_at) !== (sale.cancellation_reason === 'refund'),
    family_share_price_error: sale.is_family_shared && sale.price.value !== 0,
    free_trial_price_error: isTrial && sale.price.value !== 0,
    missing_offer_id: sale.offer && sale.offer.category !== 'introductory' && !sale.offer.id,
  };
  if (sale.purchase_type === 'one_time_purchase') {
    return {
      ...common,
      one_time_purchase_trial_error: isTrial,
      store_transaction_id_error: sale.store_transaction_id !== sale.store_original_transaction_id,
    };
  }
  return {
    ...common,
    expires_date_error: isNotAfterPurchase(sale.expires_at),
    originally_purchased_date_error: sale.originally_purchased_at > sale.purchased_at,
    billing_issue_detected_at_date_comparison_error: isNotAfterPurchase(sale.billing_issue_detected_at),
    renew_status_changed_date_error: isNotAfterPurchase(sale.renew_status_changed_at),
    grace_period_expires_date_error: sale.grace_period_expires_at && sale.grace_period_expires_at < sale.expires_at,
    grace_period_billing_error: sale.grace_period_expires_at && !sale.billing_issue_detected_at,
  };
}

/**
 * Handles Adapty's "set transaction" route, which records a purchase as the caller describes it, without checking it
 * with a store. A transaction that breaks several rules gets the error of the first.
 */
export function setTransaction(profile: Profile, body: unknown, now: number, dashboardLevels: DashboardLevels): void {
  const sale = check(transactionSchema, body);
  const broken = Object.entries(brokenRules(sale)).find(([, isBroken]) => isBroken);
  if (broken) throw adaptyError(broken[0] as ErrorCode);

  const subscription = sale.purchase_type === 'subscription' ? sale : undefined;
  const purchase = holding(
    sale.store,
    sale.store_product_id,
    sale.store_transaction_id,
    sale.refunded_at ?? subscription?.expires_at ?? null,
    now,
  );
  purchase.offer = sale.offer ? { ...sale.offer, id: sale.offer.id ?? null } : null;
  purchase.cancellation_reason = sale.cancellation_reason ?? null;
  purchase.graceEndsAt = sale.refunded_at ? null : (subscription?.grace_period_expires_at ?? null);
  purchase.is_in_grace_period = purchase.graceEndsAt !== null;
  if (subscription?.billing_issue_detected_at)
    purchase.billing_issue_detected_at = adaptyDate(subscription.billing_issue_detected_at);
  if (subscription?.renew_status === false)
    purchase.renewal_cancelled_at = adaptyDate(subscription.renew_status_changed_at ?? now);
  addPurchase(
    profile,
    purchase,
    sale.environment,
    subscription ? 'subscription' : kindOf(sale.store_product_id, true),
    now,
    dashboardLevels,
  );
}
