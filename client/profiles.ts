// The providers' profiles, as their documents describe them. The client hands them on unchecked. Every field is
// optional and every list is readonly. That also lets a program treat a profile as `ProviderData`: cast it to a type of
// its own, or narrow a list with `Array.isArray`.

/** One of these values, or one that the provider has added since. */
type Known<Values extends string> = Values | (string & {});

type Nullable<Fields> = { [Name in keyof Fields]?: Fields[Name] | null };

type AdaptyPurchase = {
  store?: Known<'app_store' | 'play_store' | 'stripe' | 'paddle' | 'adapty'>;
  store_product_id?: string;
  store_base_plan_id?: string | null;
  store_transaction_id?: string;
  store_original_transaction_id?: string;
  environment?: Known<'Production' | 'Sandbox'>;
  purchased_at?: string;
};

export type AdaptyOffer = {
  category?: Known<'introductory' | 'promotional' | 'offer_code' | 'win_back'>;
  type?: Known<'free_trial' | 'pay_as_you_go' | 'pay_up_front'>;
  id?: string | null;
};

export type AdaptySubscription = AdaptyPurchase & {
  originally_purchased_at?: string;
  /** Null means for life. */
  expires_at?: string | null;
  renewal_cancelled_at?: string | null;
  billing_issue_detected_at?: string | null;
  is_in_grace_period?: boolean;
  cancellation_reason?: Known<
    | 'voluntarily_cancelled'
    | 'billing_error'
    | 'price_increase'
    | 'product_was_not_available'
    | 'refund'
    | 'cancelled_by_developer'
    | 'new_subscription_replace'
    | 'upgraded'
    | 'unknown'
    | 'adapty_revoked'
  > | null;
  offer?: AdaptyOffer | null;
};

export type AdaptyAccessLevel = AdaptySubscription & {
  access_level_id?: string;
  /** It can be in the future. */
  starts_at?: string | null;
};

export type AdaptyNonSubscription = AdaptyPurchase & {
  purchase_id?: string;
  is_refund?: boolean;
  is_consumable?: boolean;
};

/** https://adapty.io/docs/api-adapty/operations/getProfile */
export type AdaptyProfile = {
  app_id?: string;
  profile_id?: string;
  customer_user_id?: string | null;
  total_revenue_usd?: number;
  segment_hash?: string;
  /** When Adapty gave this answer, in milliseconds since 1970. */
  timestamp?: number;
  custom_attributes?: readonly { key?: string; value?: string | number }[];
  /** Expired levels stay in the list. `hasAccess` says whether one is in force. */
  access_levels?: readonly AdaptyAccessLevel[] | null;
  subscriptions?: readonly AdaptySubscription[] | null;
  non_subscriptions?: readonly AdaptyNonSubscription[] | null;
  [field: string]: unknown;
};

export type AdaptyV1AccessLevel = {
  is_active?: boolean;
  is_lifetime?: boolean;
  expires_at?: string | null;
  will_renew?: boolean;
  [field: string]: unknown;
};

/** https://adapty.io/docs/server-side-api-specs-legacy */
export type AdaptyV1Profile = {
  profile_id?: string;
  customer_user_id?: string | null;
  /** By the level's id. */
  paid_access_levels?: Record<string, AdaptyV1AccessLevel> | null;
  [field: string]: unknown;
};

/** An access level or a subscription. Go by `isActive`. */
export type BotsiAccessLevel = Nullable<{
  id: number;
  isActive: boolean;
  isLifetime: boolean;
  isRefund: boolean;
  willRenew: boolean;
  isInGracePeriod: boolean;
  createdDate: string;
  activatedAt: string;
  startsAt: string;
  renewedAt: string;
  expiresAt: string;
  unsubscribedAt: string;
  billingIssueDetectedAt: string;
  store: string;
  sourceProductId: string;
  sourceBasePlanId: string;
  offerId: string;
  cancellationReason: string;
  activeIntroductoryOfferType: string;
  activePromotionalOfferType: string;
  activePromotionalOfferId: string;
}>;

export type BotsiNonSubscription = Nullable<{
  isConsumable: boolean;
  isOneTime: boolean;
  isRefund: boolean;
  purchasedAt: string;
  purchasedId: string;
  store: string;
  sourceProductId: string;
  transactionId: string;
}>;

/**
 * Botsi's page shows `paid` and no levels, while its own client expects `accessLevels`. An answer can have either.
 * https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
 */
export type BotsiProfile = Nullable<{
  profileId: string;
  customerUserId: string;
  paid: boolean;
  country: string;
  platform: string;
  /** By the level's name. */
  accessLevels: Record<string, BotsiAccessLevel>;
  subscriptions: Record<string, BotsiAccessLevel>;
  nonSubscriptions: Record<string, BotsiNonSubscription>;
  custom: readonly Nullable<{ id: string; key: string; value: string }>[];
}> & { [field: string]: unknown };
