import type { MetricName } from '../../shared/contract/metrics.ts';
import type { Store } from '../../shared/contract/stores.ts';
import { longestOrdinaryWaitSeconds } from '../../shared/rules/purchases/retry-schedule.ts';
import type { GatewayParts } from '../function.ts';
import { type AlarmDefinition, calculate } from './alarm-definition.ts';
import { enabledStores, type Signal, signalsOf } from './signals.ts';

function storeAlarms(signal: Signal, store: Store): AlarmDefinition[] {
  const hourly = (name: MetricName) => signal(name, { of: { store }, minutes: 60 });
  return [
    {
      section: 'store-down',
      part: store,
      customersSuffer: `Customers who pay through ${store} get no access until it is back.`,
      metric: signal('StoreDown', { of: { store }, statistic: 'Maximum' }),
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
      // The share is low because only one price among many may be at fault.
      metric: calculate(
        'Subscriptions without a level, if they are 2% of new purchases',
        'IF(without >= 0.02 * FILL(validated, 0), without, 0)',
        { without: hourly('SubscriptionsWithoutLevel'), validated: hourly('NewValidated') },
      ),
      threshold: 3,
    },
  ];
}

/** A bad token gets the same error as a fault in our set-up. The difference is that the fault lets nothing through. */
function suspectRejections(signal: Signal, stores: Store[]): AlarmDefinition {
  const suspects = stores.filter((store) => store !== 'stripe');
  const recent = (name: MetricName, store: Store) => signal(name, { of: { store }, minutes: 180 });
  return {
    section: 'suspect-rejections',
    customersSuffer: 'Customers may have paid and been rejected because of our own set-up.',
    metric: calculate(
      'Suspect rejections at stores where nothing new has validated',
      suspects.map((store) => `IF(FILL(${store}_validated, 0) > 0, 0, FILL(${store}_suspect, 0))`).join(' + '),
      Object.fromEntries(
        suspects.flatMap((store) => [
          [`${store}_suspect`, recent('NewSuspectRejected', store)],
          [`${store}_validated`, recent('NewValidated', store)],
        ]),
      ),
    ),
    threshold: 3,
  };
}

const unmappedProduct = (signal: Signal): AlarmDefinition => ({
  section: 'unmapped-product',
  customersSuffer: 'A customer has paid for a product that botsi.products lacks, so their access is unknown.',
  metric: signal('UnmappedProducts', { minutes: 60 }),
  threshold: 1,
});

/** The alarms on purchases that do not end well. */
export function purchaseAlarms({ serviceName, settings }: GatewayParts): AlarmDefinition[] {
  const signal = signalsOf(serviceName);
  const stores = enabledStores(settings);
  const deadLettered = signal('DeadLettered', { statistic: 'Maximum' });
  return [
    {
      section: 'oldest-pending-purchase',
      customersSuffer: 'A customer has paid and is still waiting for access.',
      // SQS's own age metric skips messages received three times or more, which in an outage is all of them.
      metric: signal('OldestPendingAge', { statistic: 'Maximum' }),
      threshold: longestOrdinaryWaitSeconds(settings.retry),
    },
    {
      section: 'more-overdue-purchases',
      customersSuffer: 'Another customer has paid and is still waiting for access.',
      metric: signal('MoreOverdue'),
      threshold: 1,
    },
    {
      section: 'dead-lettered-purchases',
      customersSuffer: 'Customers have paid, and get no access until someone replays their purchases.',
      // The dead-letter queue is emptied as it fills, so its depth says nothing about these.
      metric: deadLettered,
      threshold: 1,
    },
    {
      section: 'more-dead-lettered-purchases',
      customersSuffer: 'More customers have paid, and get no access until someone replays their purchases.',
      metric: calculate('Newly dead-lettered, on top of older ones', 'IF(FILL(waiting, 0) > newly, newly, 0)', {
        newly: signal('NewlyDeadLettered'),
        waiting: deadLettered,
      }),
      threshold: 1,
    },
    {
      section: 'configuration-faults',
      customersSuffer: "Purchases cannot be validated until the provider's dashboard is fixed.",
      metric: signal('DashboardFaults', { minutes: 15 }),
      threshold: 1,
    },
    {
      section: 'high-share-of-refusals',
      customersSuffer: 'Most purchases are being refused, so good ones may be rejected.',
      metric: calculate(
        'Refused purchases, if they outnumber validations',
        'IF(refused >= FILL(validated, 0), refused, 0)',
        { refused: signal('RefusedPurchases', { minutes: 15 }), validated: signal('Validated', { minutes: 15 }) },
      ),
      threshold: 10,
    },
    suspectRejections(signal, stores),
    ...(settings.botsi.enabled ? [unmappedProduct(signal)] : []),
    ...stores.flatMap((store) => storeAlarms(signal, store)),
  ];
}
