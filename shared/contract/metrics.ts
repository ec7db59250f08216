import type { Caller } from './operations.ts';
import type { Worker } from './self-check.ts';
import type { ProviderName, Store } from './stores.ts';

export const METRICS_NAMESPACE = 'PurchaseGateway';

/** The metrics of the gateway as a whole. Every metric has the dimension `service`: the gateway's name. */
type GatewayMetric =
  // Attempts, by outcome. The last also counts other calls on which the provider refused the key.
  | 'Validated'
  | 'Unavailable'
  | 'Refusals'
  | 'ConfigurationFaults'
  // Purchases, each counted once however often it is tried.
  | 'RefusedPurchases'
  | 'DashboardFaults'
  | 'SuspectRejections'
  | 'NewlyDeadLettered'
  // What the sweep finds and does. The two ages are in seconds, and the only metrics that are not counts.
  | 'OldestPendingAge'
  | 'OldestDueUserAge'
  | 'MoreOverdue'
  | 'DeadLettered'
  | 'Requeued'
  | 'Sweeps'
  | 'SweepFailures'
  | 'PublishFailures'
  // Failed attempts to deliver an event that has waited long.
  | 'LateDeliveries'
  // What was sent in Apple's name and could not be used.
  | 'SignedTransactionsIgnored'
  | 'ForgedNotifications'
  | 'UnstoredNotifications'
  // Answers to callers.
  | 'StaleAnswers'
  | 'UnknownAnswers'
  | 'BatchAnswers'
  | 'ServerErrors'
  | 'StaleSecrets';

type StoreMetric =
  | 'StoreDown'
  | 'NewValidated'
  | 'NewRejected'
  | 'NewSuspectRejected'
  | 'SubscriptionsWithoutLevel'
  | 'UnmappedProducts'
  // Sends that got provisional access, and those of them that were validated and never gave a level that they named.
  | 'ProvisionalPurchases'
  | 'ProvisionalLevelsNotGiven';
type ProviderMetric = 'ProviderKeyRefusals' | 'MissingUsers';
type CallerMetric = 'CallerKeyRefusals';
/** Errors that a background function logged, and went on after. */
type WorkerMetric = 'WorkerErrors';

export type MetricName = GatewayMetric | StoreMetric | ProviderMetric | CallerMetric | WorkerMetric;

/** A second dimension, which gives each store, provider, kind of caller or worker a metric of its own beside the total. */
export type Part = { store: Store } | { provider: ProviderName } | { caller: Caller } | { worker: Worker };

type Values<Name extends MetricName> = Partial<Record<Name, number>>;

export type Measure = (
  ...measurement:
    | [values: Values<GatewayMetric>]
    | [values: Values<StoreMetric | 'Validated'>, part: { store: Store }]
    | [values: Values<ProviderMetric>, part: { provider: ProviderName }]
    | [values: Values<CallerMetric>, part: { caller: Caller }]
    | [values: Values<WorkerMetric>, part: { worker: Worker }]
) => void;
