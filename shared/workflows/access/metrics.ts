// What the alarms are told about customers who have paid, and whom the provider does not show as having access.

import type { ProviderName } from '../../contract/stores.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import type { Runtime } from '../../ports/runtime.ts';
import type { AdaptyState } from '../../rules/access/adapty/state.ts';
import { productOf } from '../../rules/access/botsi/payment.ts';
import type { BotsiPurchase } from '../../rules/access/botsi/state.ts';
import type { Level } from '../../rules/access/level.ts';
import { isInForce } from '../../rules/access/level-status.ts';
import type { BotsiProfile } from '../../rules/access/profile.ts';
import type { Review } from '../../rules/access/provisional/review.ts';
import type { ProvisionalState } from '../../rules/access/provisional/state.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { Verdict } from '../../rules/purchases/verdict.ts';
import { isNewPurchase } from '../purchases/metrics.ts';

function measureSubscriptionWithoutLevel({ log, measure }: Runtime, record: PurchaseRecord): void {
  if (!isNewPurchase(record)) return;
  log.warn('A subscription gave no access level', { purchase_id: record.id, store: record.store });
  measure({ SubscriptionsWithoutLevel: 1 }, { store: record.store });
}

/**
 * `levels` are the buyer's after a validation. A lapsed subscription still has its entry there. Only a `sub_` token is
 * known to be a subscription: any other may be a consumable, which rightly gives nothing.
 */
export function measureAdaptyBuyer(
  runtime: Runtime,
  record: PurchaseRecord,
  { tokens }: ProviderRequest,
  levels: readonly Level[] | undefined,
): void {
  if (levels?.length === 0 && tokens[0]?.startsWith('sub_')) measureSubscriptionWithoutLevel(runtime, record);
}

/** An Apple request shows a subscription only when it is a renewal, whose id differs from the original's. */
export function measureBotsiBuyer(
  runtime: Runtime,
  record: PurchaseRecord,
  { tokens }: ProviderRequest,
  { bought, levels, paid }: BotsiProfile,
): void {
  const isSubscription = bought?.isSubscription || tokens[0] !== tokens.at(-1);
  const productId = record.signed?.transaction.productId ?? bought?.productId ?? null;
  if (productOf(runtime.settings, productId) || paid === false) return;
  if (isSubscription && !levels?.length) measureSubscriptionWithoutLevel(runtime, record);
  // Only the setting could say what it gives, so the buyer's access is unknown.
  if (levels || !isNewPurchase(record)) return;
  runtime.log.warn('A product is not in botsi.products', { purchase_id: record.id, store: record.store });
  runtime.measure({ UnmappedProducts: 1 }, { store: record.store });
}

/** Counts a user once, since `after` replaces their levels. A user deleted through the gateway has none left. */
export function measureMissingProfile({ measure }: Runtime, before: AdaptyState | undefined, after: AdaptyState): void {
  if (!after.profileId && before?.levels.some((level) => isInForce(level, before.asOf)))
    measure({ MissingUsers: 1 }, { provider: 'adapty' });
}

export function measureRefusedKey({ measure }: Runtime, provider: ProviderName): void {
  measure({ ConfigurationFaults: 1 });
  measure({ ProviderKeyRefusals: 1 }, { provider });
}

/** Botsi has validated `purchase` before, so a 404 means that it no longer knows the user. */
export function measureRecheck(runtime: Runtime, purchase: BotsiPurchase, verdict: Verdict): void {
  if (verdict.outcome === 'validated') return;
  if (verdict.error.kind === 'configuration') measureRefusedKey(runtime, 'botsi');
  if (verdict.outcome === 'declined' && verdict.error.status === 404 && purchase.refusedAt === undefined)
    runtime.measure({ MissingUsers: 1 }, { provider: 'botsi' });
}

export function measureProvisional({ log, measure }: Runtime, before: ProvisionalState, review: Review): void {
  for (const { id, store } of review.state.grants.filter((each) => !before.grants.some((old) => old.id === each.id))) {
    log.info('Provisional access given', { purchase_id: id, store });
    measure({ ProvisionalPurchases: 1 }, { store });
  }
  for (const { id, store, validatedAt } of review.unconfirmed) {
    log.warn('Provisional access ended unconfirmed', { purchase_id: id, store });
    if (validatedAt !== undefined) measure({ ProvisionalLevelsNotGiven: 1 }, { store });
  }
}
