import type { AccessEvent } from '../contract/access.ts';
import type { PurchaseEvent, RefundEvent } from '../contract/purchase.ts';
import type { AppleStorage, DueUsers, SnapshotStore, TokenUsers, UsersWithEvents } from './access.ts';
import type { HealthStore } from './health.ts';
import type { History } from './history.ts';
import type { AccessQueue, EventTopic, PurchaseQueue } from './messaging.ts';
import type { AdaptyProvider, AdaptyRelay, BotsiProvider } from './providers.ts';
import type {
  Backlog,
  GoogleVoids,
  OwnershipStore,
  ProfileRequests,
  PurchaseIndex,
  PurchaseRecords,
} from './purchases.ts';
import type { Runtime } from './runtime.ts';
import type { SelfChecks } from './self-check.ts';
import type { RecordTraffic, TrafficStore } from './traffic.ts';
import type {
  DeliveryHealthStore,
  DeliveryQueues,
  Destination,
  ForwardQueue,
  SigningKeys,
  WebhookEndpoint,
} from './webhook.ts';

/**
 * Every port, under the name by which workflows use it. `shared/lambda/` supplies implementations that call AWS and the
 * providers, and the simulation tests supply their own.
 */
export interface Ports {
  readonly records: PurchaseRecords;
  readonly ownerships: OwnershipStore;
  /** Finds the purchases of all users by status. */
  readonly purchaseIndex: PurchaseIndex;
  readonly backlog: Backlog;
  /** The requests to create a Botsi profile that have failed, and are kept to be sent again. */
  readonly profileRequests: ProfileRequests;
  /** The tokens that Google has refunded or revoked. */
  readonly googleVoids: GoogleVoids;
  readonly snapshots: SnapshotStore;
  /** The users for whom Botsi has validated each token. */
  readonly tokenUsers: TokenUsers;
  /** What Apple has signed about each subscription. */
  readonly appleData: AppleStorage;
  readonly history: History;
  readonly providers: { readonly adapty: AdaptyProvider; readonly botsi: BotsiProvider };
  /** Makes relayed calls to Adapty. */
  readonly adaptyRelay: AdaptyRelay;
  readonly health: HealthStore;
  /** When purchases last validated and notifications last arrived. Write to it through `recordTraffic`. */
  readonly traffic: TrafficStore;
  readonly recordTraffic: RecordTraffic;
  /** The latest test, by the doctor, of whether the background functions run. */
  readonly selfChecks: SelfChecks;
  /** The purchase queue, which the retry worker reads. */
  readonly queue: PurchaseQueue;
  /** The queue for purchases that have run out of attempts. */
  readonly deadLetters: PurchaseQueue;
  /** The topic for purchase events. */
  readonly topic: EventTopic<PurchaseEvent | RefundEvent>;
  /** Finds the users who are due for a sync. */
  readonly dueUsers: DueUsers;
  /** Finds the users who have a last event, so that it can be published again. */
  readonly usersWithEvents: UsersWithEvents;
  /** The queue of users to sync, which the access worker reads. */
  readonly accessQueue: AccessQueue;
  readonly accessTopic: EventTopic<AccessEvent>;
  /** The webhook, and the URL to which Apple's notifications are forwarded. One that is not configured is missing. */
  readonly endpoints: Partial<Record<Destination, WebhookEndpoint>>;
  /** Enqueues Apple's notifications to be forwarded. */
  readonly forwardQueue: ForwardQueue;
  /** The keys with which posts to the webhook are signed. */
  readonly signingKeys: SigningKeys;
  /** The queue of what is waiting to be posted to `endpoints`, and its dead-letter queue. */
  readonly deliveryQueues: DeliveryQueues;
  /** How the latest posts to `endpoints` went. */
  readonly deliveryHealth: DeliveryHealthStore;
}

/**
 * The ports that one workflow uses, as in `Uses<'records' | 'queue'>`, together with the `Runtime` (settings, log and
 * clock) that every workflow has. A Lambda function is given only those ports, which keeps the rest out of its bundle.
 */
export type Uses<Name extends keyof Ports> = Runtime & Pick<Ports, Name>;
