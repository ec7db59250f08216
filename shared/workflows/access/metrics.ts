// Emits the metrics and log lines about access that the alarms and the dashboard use. The workflows in this folder call
// these functions after a validation, a refresh or a change of provisional access.
//
// Most of them detect a customer who has paid and gets no level. That usually comes from a wrong key, dashboard or
// setting. No request fails in that case, so without these metrics nobody would notice until customers complained.

import type { ProviderName } from '../../contract/stores.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { AdaptyState } from '../../rules/access/adapty/state.ts';
import { productOf } from '../../rules/access/botsi/products.ts';
import type { BotsiPurchase } from '../../rules/access/botsi/state.ts';
import type { Level } from '../../rules/access/level.ts';
import { isInForce } from '../../rules/access/level-status.ts';
import type { BotsiProfile } from '../../rules/access/profile.ts';
import type { Review } from '../../rules/access/provisional/review.ts';
import type { ProvisionalState } from '../../rules/access/provisional/state.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { Verdict } from '../../rules/purchases/verdict.ts';
import { isNewPurchase } from '../purchases/metrics.ts';

/**
 * Counts a validated subscription that gave its buyer no level. Only a purchase's first validation counts, because apps
 * submit old purchases again at every start, including lapsed ones.
 */
function measureSubscriptionWithoutLevel({ log, measure }: Runtime, record: PurchaseRecord): void {
  if (!isNewPurchase(record)) return;
  log.warn('A subscription gave no access level', { purchase_id: record.id, store: record.store });
  measure({ SubscriptionsWithoutLevel: 1 }, { store: record.store });
}

/**
 * Counts a subscription that Adapty has validated although the buyer's profile has no entries. `levels` are the entries
 * after the validation, or undefined if the profile could not be stored. Even a lapsed subscription keeps its entry, so
 * an empty list means that the product gives no level.
 */
export function measureAdaptyBuyer(
  runtime: Runtime,
  record: PurchaseRecord,
  { tokens }: ProviderRequest,
  levels: readonly Level[] | undefined,
): void {
  // Only a `sub_` token is known to be a subscription. Any other may be for a consumable, which rightly gives no level.
  const isSubscription = tokens[0]?.startsWith('sub_');
  if (levels?.length === 0 && isSubscription) measureSubscriptionWithoutLevel(runtime, record);
}

/**
 * Counts a purchase that Botsi has validated, and for which neither Botsi's answer nor the setting `botsi.products`
 * gives a level.
 */
export function measureBotsiBuyer(
  runtime: Runtime,
  record: PurchaseRecord,
  { tokens }: ProviderRequest,
  { bought, levels, paid }: BotsiProfile,
): void {
  // An Apple request's tokens are its transaction and its original transaction. They differ only for a renewal, which
  // is the only sign in such a request that it is for a subscription.
  const isAppleRenewal = tokens[0] !== tokens.at(-1);
  const isSubscription = bought?.isSubscription || isAppleRenewal;
  const productId = record.signed?.transaction.productId ?? bought?.productId ?? null;
  // Nothing is wrong if `botsi.products` maps the product, or if Botsi says that it was not paid for.
  if (productOf(runtime.settings, productId) || paid === false) return;
  if (isSubscription && !levels?.length) measureSubscriptionWithoutLevel(runtime, record);
  // If Botsi's answer has no list of levels, only `botsi.products` could say what the product gives. The product is not
  // mapped there, so the buyer's access is unknown until someone adds it.
  if (levels || !isNewPurchase(record)) return;
  runtime.log.warn('A product is not in botsi.products', { purchase_id: record.id, store: record.store });
  runtime.measure({ UnmappedProducts: 1 }, { store: record.store });
}

/**
 * Counts a user who had an active level at the last refresh, and of whom Adapty now has no profile. Many such users
 * suggest that the gateway has the key of the wrong Adapty app.
 *
 * A user is counted only once, because `after`, which has no levels, replaces `before` in the snapshot. A user who was
 * deleted through the gateway is not counted, because their levels were erased.
 */
export function measureMissingProfile({ measure }: Runtime, before: AdaptyState | undefined, after: AdaptyState): void {
  if (!after.profileId && before?.levels.some((level) => isInForce(level, before.asOf)))
    measure({ MissingUsers: 1 }, { provider: 'adapty' });
}

/** Counts a call that failed because the provider did not accept the gateway's API key. */
export function measureRefusedKey({ measure }: Runtime, provider: ProviderName): void {
  measure({ ConfigurationFaults: 1 });
  measure({ ProviderKeyRefusals: 1 }, { provider });
}

/**
 * Counts a recheck that shows a wrong key, or a user whom Botsi has lost. Botsi has validated `purchase` before, so a
 * 404 means that it no longer knows the user. A purchase whose previous recheck was refused too is not counted again.
 */
export function measureRecheck(runtime: Runtime, purchase: BotsiPurchase, verdict: Verdict): void {
  if (verdict.outcome === 'validated') return;
  if (verdict.error.kind === 'configuration') measureRefusedKey(runtime, 'botsi');
  if (verdict.outcome === 'declined' && verdict.error.status === 404 && purchase.refusedAt === undefined)
    runtime.measure({ MissingUsers: 1 }, { provider: 'botsi' });
}

/**
 * Logs and counts what a review of the user's provisional access has changed: the grants that it added, and the
 * "unconfirmed" ones, which ended without the provider giving their level.
 */
export function measureProvisional({ log, measure }: Runtime, before: ProvisionalState, review: Review): void {
  const newGrants = review.state.grants.filter((each) => !before.grants.some((old) => old.id === each.id));
  for (const { id, store } of newGrants) {
    log.info('Provisional access given', { purchase_id: id, store });
    measure({ ProvisionalPurchases: 1 }, { store });
  }
  for (const { id, store, validatedAt } of review.unconfirmed) {
    log.warn('Provisional access ended unconfirmed', { purchase_id: id, store });
    // The provider accepted the purchase and still gave no such level, perhaps because the backend misspelt it.
    if (validatedAt !== undefined) measure({ ProvisionalLevelsNotGiven: 1 }, { store });
  }
}
