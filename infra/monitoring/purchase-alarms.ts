// Defines the alarms on purchases that are stuck, are rejected or give no access. alarms.ts creates them.
//
// `gatewayMetric` gives a metric that the functions emit, summed over five minutes unless its options say otherwise.
// `calculate` combines metrics with CloudWatch's metric math, in which `FILL(x, 0)` reads missing data as 0. An
// expression of the form `IF(share is high, count, 0)` makes an alarm need both a high share and a count that reaches
// its threshold.

import type { MetricName } from '../../shared/contract/metrics.ts';
import { describeOutage, providerNameOf } from '../../shared/contract/store-names.ts';
import type { Store } from '../../shared/contract/stores.ts';
import { longestOrdinaryWaitSeconds } from '../../shared/rules/purchases/retry-schedule.ts';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate } from './alarm-definition.ts';
import { enabledStores, type GatewayMetric, gatewayMetricsOf } from './gateway-metrics.ts';

/** The alarms that each store has for itself. */
function storeAlarms(gatewayMetric: GatewayMetric, store: Store): AlarmDefinition[] {
  const hourly = (name: MetricName) => gatewayMetric(name, { of: { store }, minutes: 60 });
  return [
    {
      section: 'store-down',
      part: store,
      customersSuffer: `${describeOutage([store])}, so those buyers get provisional access at most. Check ${providerNameOf(store)}'s status page.`,
      metric: gatewayMetric('StoreDown', { of: { store }, statistic: 'Maximum' }),
      threshold: 1,
    },
    {
      section: 'many-rejections',
      part: store,
      customersSuffer: `Many ${store} purchases have been rejected, and nothing will try them again.`,
      metric: calculate(
        'Rejections, if they are a fifth of new purchases',
        'IF(rejected >= 0.2 * (rejected + FILL(validated, 0)), rejected, 0)',
        { rejected: hourly('NewRejected'), validated: hourly('NewValidated') },
      ),
      threshold: 10,
    },
    {
      section: 'subscriptions-without-a-level',
      part: store,
      customersSuffer: `Customers have paid for a ${store} subscription that validates and gives no access.`,
      // The share is as low as 2% because only one price among many may lack its access level.
      metric: calculate(
        'Subscriptions without a level, if they are 2% of new purchases',
        'IF(without >= 0.02 * FILL(validated, 0), without, 0)',
        { without: hourly('SubscriptionsWithoutLevel'), validated: hourly('NewValidated') },
      ),
      threshold: 3,
    },
  ];
}

/**
 * The alarm on rejections that the gateway's own set-up may have caused. A rejection is suspect if a wrong Paddle key
 * in Adapty, or a missing Botsi profile, would give the same error. Stripe has no such error.
 *
 * A bad token gives that error too. The difference is that a wrong set-up lets no purchase through. So a store's
 * suspect rejections count only if none of its new purchases was validated in the same three hours.
 */
function suspectRejections(gatewayMetric: GatewayMetric, stores: Store[]): AlarmDefinition {
  const affectedStores = stores.filter((store) => store !== 'stripe');
  const recent = (name: MetricName, store: Store) => gatewayMetric(name, { of: { store }, minutes: 180 });
  return {
    section: 'suspect-rejections',
    customersSuffer: 'Customers may have paid and been rejected because of our own set-up.',
    metric: calculate(
      'Suspect rejections at stores where nothing new has validated',
      affectedStores.map((store) => `IF(FILL(${store}_validated, 0) > 0, 0, FILL(${store}_suspect, 0))`).join(' + '),
      Object.fromEntries(
        affectedStores.flatMap((store) => [
          [`${store}_suspect`, recent('NewSuspectRejected', store)],
          [`${store}_validated`, recent('NewValidated', store)],
        ]),
      ),
    ),
    threshold: 3,
  };
}

const unmappedProduct = (gatewayMetric: GatewayMetric): AlarmDefinition => ({
  section: 'unmapped-product',
  customersSuffer: 'A customer has paid for a product that botsi.products lacks, so their access is unknown.',
  metric: gatewayMetric('UnmappedProducts', { minutes: 60 }),
  threshold: 1,
});

/** All the alarms on purchases, for the stores whose provider is enabled. */
export function purchaseAlarms({ serviceName, settings }: GatewayParts): AlarmDefinition[] {
  const gatewayMetric = gatewayMetricsOf(serviceName);
  const stores = enabledStores(settings);
  const deadLettered = gatewayMetric('DeadLettered', { statistic: 'Maximum' });
  return [
    {
      section: 'oldest-pending-purchase',
      customersSuffer: 'A customer has paid and is still waiting for access.',
      // The sweep measures this age in the table. SQS's own age metric would not do, because it skips messages that
      // were received three times or more, which in an outage is all of them.
      metric: gatewayMetric('OldestPendingAge', { statistic: 'Maximum' }),
      threshold: longestOrdinaryWaitSeconds(settings.retry),
    },
    {
      // The alarm above sends nothing more while it stays on. This one reports a further purchase that becomes overdue.
      section: 'more-overdue-purchases',
      customersSuffer: 'Another customer has paid and is still waiting for access.',
      metric: gatewayMetric('MoreOverdue'),
      threshold: 1,
    },
    {
      section: 'dead-lettered-purchases',
      customersSuffer: 'Customers have paid, and get no access until someone replays their purchases.',
      // The sweep counts these purchases in the table. The depth of the dead-letter queue would say nothing about them,
      // because a function empties that queue as it fills.
      metric: deadLettered,
      threshold: 1,
    },
    {
      // The alarm above stays on until every purchase is replayed or dismissed. This one reports further ones
      // meanwhile.
      section: 'more-dead-lettered-purchases',
      customersSuffer: 'More customers have paid, and get no access until someone replays their purchases.',
      metric: calculate('Newly dead-lettered, on top of older ones', 'IF(FILL(waiting, 0) > newly, newly, 0)', {
        newly: gatewayMetric('NewlyDeadLettered'),
        waiting: deadLettered,
      }),
      threshold: 1,
    },
    {
      section: 'configuration-faults',
      customersSuffer: "Purchases cannot be validated until the provider's dashboard is fixed.",
      metric: gatewayMetric('DashboardFaults', { minutes: 15 }),
      threshold: 1,
    },
    {
      section: 'high-share-of-refusals',
      customersSuffer: 'Most purchases are being refused, so good ones may be rejected.',
      metric: calculate(
        'Refused purchases, if they outnumber validations',
        'IF(refused >= FILL(validated, 0), refused, 0)',
        {
          refused: gatewayMetric('RefusedPurchases', { minutes: 15 }),
          validated: gatewayMetric('Validated', { minutes: 15 }),
        },
      ),
      threshold: 10,
    },
    suspectRejections(gatewayMetric, stores),
    ...(settings.botsi.enabled ? [unmappedProduct(gatewayMetric)] : []),
    ...stores.flatMap((store) => storeAlarms(gatewayMetric, store)),
  ];
}
