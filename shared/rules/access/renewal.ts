// What a source says about an entry's future: whether it will renew, has a failed payment, or is a free trial. Callers
// see these as `will_renew`, `billing_issue` and `trial`. None of them affects access, and none is ever a guess,
// because a backend shows them to its customer.
//
// Example: Ada cancels her Stripe subscription on day 10 of 30. Her entry stays active, with `willRenew: false`. For a
// subscription of which Botsi says only `paid: true`, all three are null.

/** Null means that no source has said. */
export interface Renewal {
  readonly willRenew: boolean | null;
  readonly hasBillingIssue: boolean | null;
  readonly isTrial: boolean | null;
  /** False for what never renews. Such an entry has `willRenew: false` without anyone having cancelled it. */
  readonly isSubscription: boolean;
}

/** A lifetime purchase, a pass, a grant or temporary access. */
export const NEVER_RENEWS: Renewal = {
  willRenew: false,
  hasBillingIssue: false,
  isTrial: false,
  isSubscription: false,
};

/** What may be a subscription, when nothing has been said about its renewal. */
export const RENEWAL_NOT_STATED: Renewal = {
  willRenew: null,
  hasBillingIssue: null,
  isTrial: null,
  isSubscription: true,
};

/** `preferred`, with whatever it does not say taken from `other`. */
export const filledFrom = (preferred: Renewal, other: Renewal): Renewal => ({
  ...preferred,
  willRenew: preferred.willRenew ?? other.willRenew,
  hasBillingIssue: preferred.hasBillingIssue ?? other.hasBillingIssue,
  isTrial: preferred.isTrial ?? other.isTrial,
});
