// The names of the CloudWatch metrics. The functions write them and the alarms read them, and both go by these types,
// so that an alarm cannot be set on a misspelt metric.

import type { Caller } from './operations.ts';
import type { Worker } from './self-check.ts';
import type { ProviderName, Store } from './stores.ts';

export const METRICS_NAMESPACE = 'PurchaseGateway';

/** The metrics of the gateway as a whole. Every metric has the dimension `service`, which is the gateway's name. */
type GatewayMetric =
  // Attempts, counted by their result. `ConfigurationFaults` also counts other calls on which the provider refused the
  // gateway's key.
  | 'Validated'
  | 'Unavailable'
  | 'Refusals'
  | 'ConfigurationFaults'
  // Purchases, each counted once however often it is tried. `DashboardFaults` are errors that blame the settings in the
  // provider's dashboard. `SuspectRejections` are rejections that a fault of ours, such as a wrong Paddle key, would
  // also cause.
  | 'RefusedPurchases'
  | 'DashboardFaults'
  | 'SuspectRejections'
  | 'NewlyDeadLettered'
  // What the sweep finds and does. The two ages are in seconds, and are the only metrics that are not counts.
  // `MoreOverdue` reports a purchase that has just become overdue while an older one keeps `OldestPendingAge` high.
  | 'OldestPendingAge'
  | 'OldestDueUserAge'
  | 'MoreOverdue'
  | 'DeadLettered'
  | 'Requeued'
  | 'Sweeps'
  | 'SweepFailures'
  | 'PublishFailures'
  // Failed attempts to deliver a webhook whose event has already waited a long time.
  | 'LateDeliveries'
  // Signed transactions and notifications that were sent in Apple's name, and could not be used or stored.
  | 'SignedTransactionsIgnored'
  | 'ForgedNotifications'
  | 'UnstoredNotifications'
  // Answers to callers. `StaleSecrets` counts failed reads of Secrets Manager after which cached keys stayed in use.
  | 'StaleAnswers'
  | 'UnknownAnswers'
  | 'BatchAnswers'
  | 'ServerErrors'
  | 'StaleSecrets';

/**
 * The metrics that are kept for each store. Those that begin with `New` count only new purchases, and leave out
 * revalidations.
 */
type StoreMetric =
  | 'StoreDown'
  | 'NewValidated'
  | 'NewRejected'
  | 'NewSuspectRejected'
  | 'SubscriptionsWithoutLevel'
  | 'UnmappedProducts'
  // Submissions that got provisional access, and those among them that were validated but never gave a level that they
  // had named.
  | 'ProvisionalPurchases'
  | 'ProvisionalLevelsNotGiven';
/** `MissingUsers` counts users whom the provider knew before, and now says that it does not know. */
type ProviderMetric = 'ProviderKeyRefusals' | 'MissingUsers';
type CallerMetric = 'CallerKeyRefusals';
/** Errors that a background function logged without failing its invocation. */
type WorkerMetric = 'WorkerErrors';

export type MetricName = GatewayMetric | StoreMetric | ProviderMetric | CallerMetric | WorkerMetric;

/**
 * A second dimension, which gives each store, provider, kind of caller or background function a metric of its own
 * beside the total.
 */
export type Part = { store: Store } | { provider: ProviderName } | { caller: Caller } | { worker: Worker };

type Values<Name extends MetricName> = Partial<Record<Name, number>>;

/** Writes metrics. The type makes each metric come with the dimension that belongs to it. */
export type Measure = (
  ...measurement:
    | [values: Values<GatewayMetric>]
    | [values: Values<StoreMetric | 'Validated'>, part: { store: Store }]
    | [values: Values<ProviderMetric>, part: { provider: ProviderName }]
    | [values: Values<CallerMetric>, part: { caller: Caller }]
    | [values: Values<WorkerMetric>, part: { worker: Worker }]
) => void;
