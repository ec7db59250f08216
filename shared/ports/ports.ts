import type { AccessEvent } from '../contract/access.ts';
import type { PurchaseEvent } from '../contract/purchase.ts';
import type { AppleStorage, DueUsers, SnapshotStore, TokenUsers, UsersWithEvents } from './access.ts';
import type { HealthStore } from './health.ts';
import type { History } from './history.ts';
import type { AccessQueue, EventTopic, PurchaseQueue } from './messaging.ts';
import type { AdaptyProvider, AdaptyRelay, BotsiProvider } from './providers.ts';
import type { Backlog, OwnershipStore, PurchaseIndex, PurchaseRecords } from './purchases.ts';
import type { Runtime } from './runtime.ts';
import type { SelfChecks } from './self-check.ts';
import type {
  DeliveryHealthStore,
  DeliveryQueues,
  Destination,
  ForwardQueue,
  SigningKeys,
  WebhookEndpoint,
} from './webhook.ts';

/** Everything that a workflow can reach. `shared/lambda/` plugs in AWS and the providers; a simulation plugs in its own. */
export interface Ports {
  readonly records: PurchaseRecords;
  readonly ownerships: OwnershipStore;
  readonly purchaseIndex: PurchaseIndex;
  readonly backlog: Backlog;
  readonly snapshots: SnapshotStore;
  readonly tokenUsers: TokenUsers;
  readonly appleData: AppleStorage;
  readonly history: History;
  readonly providers: { readonly adapty: AdaptyProvider; readonly botsi: BotsiProvider };
  readonly adaptyRelay: AdaptyRelay;
  readonly health: HealthStore;
  readonly selfChecks: SelfChecks;
  readonly queue: PurchaseQueue;
  readonly deadLetters: PurchaseQueue;
  readonly topic: EventTopic<PurchaseEvent>;
  readonly dueUsers: DueUsers;
  readonly usersWithEvents: UsersWithEvents;
  readonly accessQueue: AccessQueue;
  readonly accessTopic: EventTopic<AccessEvent>;
  readonly endpoints: Partial<Record<Destination, WebhookEndpoint>>;
  readonly forwardQueue: ForwardQueue;
  readonly signingKeys: SigningKeys;
  readonly deliveryQueues: DeliveryQueues;
  readonly deliveryHealth: DeliveryHealthStore;
}

/** The ports that one workflow uses. A function is wired with only those, which keeps the rest out of its bundle. */
export type Uses<Name extends keyof Ports> = Runtime & Pick<Ports, Name>;
