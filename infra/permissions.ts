// Lists what each Lambda function may touch: the table, its indexes, the queues, the topics and the secrets.
// function.ts builds each function's role and environment variables from this list. A call that is not listed here is
// denied, on AWS and in the local run.

import type { SecretName } from '../shared/contract/key-formats.ts';
import {
  type Operation,
  type OperationName,
  operations,
  type ProxiedName,
  recognisedKeys,
} from '../shared/contract/operations.ts';
import type { Worker } from '../shared/contract/self-check.ts';
import type { ProviderName } from '../shared/contract/stores.ts';

/**
 * The name of a Lambda function. An operation has a function of its own, unless it is proxied: then its provider's
 * relay function serves it. `Worker` names the background functions.
 */
export type FunctionName = Exclude<OperationName, ProxiedName> | `${ProviderName}-relay` | Worker | 'console';

/** Everything that one function may touch. Its role and its environment variables are both built from this. */
export interface Needs {
  /** The DynamoDB actions that the function may take on the table. */
  readonly table?: readonly ('GetItem' | 'BatchGetItem' | 'PutItem' | 'UpdateItem' | 'DeleteItem' | 'Query' | 'Scan')[];
  /**
   * The indexes that the function may query. `lookup` finds purchases by status, a user's ownership items and the user
   * behind an Adapty profile id. `due` finds whatever waits for a time.
   */
  readonly indexes?: readonly ('lookup' | 'due')[];
  /** The function sends messages to the purchase queue, which the retry worker reads. */
  readonly enqueuesPurchases?: boolean;
  /** The function sends messages to the purchases' dead-letter queue. */
  readonly sendsDeadLetters?: boolean;
  /** The function enqueues a sync for a user whose access may have changed. */
  readonly enqueuesSyncs?: boolean;
  /** The function publishes the events that say that a purchase has settled. */
  readonly publishesPurchaseEvents?: boolean;
  /** The function publishes `access.changed` events. */
  readonly publishesAccessEvents?: boolean;
  /** The function verifies Apple's signatures, and so is deployed with Apple's root certificate. */
  readonly verifiesApple?: boolean;
  /** The secrets that the function reads besides those that its route implies. See `secretsOf`. */
  readonly secrets?: readonly SecretName[];
}

// The sets of needs that several functions share.
const validation: Needs = { table: ['GetItem', 'PutItem', 'UpdateItem'], enqueuesPurchases: true, enqueuesSyncs: true };
const snapshots: Needs = { table: ['GetItem', 'UpdateItem'], enqueuesSyncs: true };
const snapshotsByProfile: Needs = { ...snapshots, indexes: ['lookup'] };
/** For the functions that also find other purchases, by their token or their user, and have them tried again. */
const mobilePurchases: Needs = { ...validation, table: ['GetItem', 'PutItem', 'UpdateItem', 'Query'] };
const requeueing: Needs = { table: ['GetItem', 'PutItem', 'UpdateItem'], enqueuesPurchases: true };
const recovery: Needs = {
  table: ['GetItem', 'PutItem', 'UpdateItem', 'DeleteItem'],
  enqueuesPurchases: true,
  publishesPurchaseEvents: true,
  enqueuesSyncs: true,
};
const erasure: Needs = {
  table: ['GetItem', 'PutItem', 'UpdateItem', 'DeleteItem', 'Query'],
  indexes: ['lookup'],
  enqueuesSyncs: true,
};
const accessCheck: Needs = {
  table: ['GetItem', 'UpdateItem', 'Query'],
  secrets: ['adapty', 'botsi'],
  enqueuesSyncs: true,
};

/** What each function may touch. `reconcile` is the retry worker, and `follow-access` is the access worker. */
export const needs: Record<FunctionName, Needs> = {
  'validate-paddle': validation,
  'validate-stripe': validation,
  'validate-apple': { ...mobilePurchases, verifiesApple: true },
  'validate-google': mobilePurchases,
  'get-profile': snapshots,
  'create-profile': snapshots,
  'update-profile': snapshots,
  'delete-profile': erasure,
  'grant-access': snapshotsByProfile,
  'revoke-access': snapshotsByProfile,
  'set-transaction': snapshotsByProfile,
  'create-botsi-profile': mobilePurchases,
  'get-paywall': {},
  'send-events': {},
  'adapty-relay': { ...erasure, secrets: [...recognisedKeys.backend, 'adapty'] },
  'botsi-relay': { secrets: [...recognisedKeys.backend, 'botsi'] },
  'check-access': accessCheck,
  'check-access-batch': { ...accessCheck, table: ['GetItem', 'BatchGetItem', 'UpdateItem', 'Query'] },
  'get-purchase': { table: ['GetItem'] },
  'list-purchases': { table: ['GetItem', 'Query'], indexes: ['lookup'] },
  'replay-purchase': requeueing,
  'transfer-purchase': requeueing,
  'search-purchases': { table: ['GetItem', 'Query'] },
  'dismiss-purchase': { ...requeueing, enqueuesSyncs: true },
  'replay-purchases': { ...requeueing, indexes: ['lookup'] },
  'list-temporary-access': { table: ['GetItem'] },
  'give-temporary-access': snapshots,
  'end-temporary-access': snapshots,
  'erase-user': erasure,
  'reveal-token': { table: ['GetItem', 'UpdateItem'] },
  'get-history': { table: ['GetItem', 'Query'] },
  'republish-events': { table: ['GetItem', 'UpdateItem', 'Scan'], publishesAccessEvents: true },
  'get-identity': {},
  'get-status': { table: ['GetItem'], indexes: ['lookup'] },
  'start-self-check': { table: ['PutItem'], enqueuesPurchases: true, sendsDeadLetters: true },
  'adapty-webhook': snapshotsByProfile,
  // If Apple's notifications are forwarded, webhook.ts also lets this function send to the delivery queue.
  'app-store-webhook': { ...mobilePurchases, verifiesApple: true },
  'play-store-webhook': mobilePurchases,
  console: {},
  reconcile: {
    table: ['GetItem', 'PutItem', 'UpdateItem', 'DeleteItem', 'Query'],
    indexes: ['due'],
    enqueuesPurchases: true,
    sendsDeadLetters: true,
    publishesPurchaseEvents: true,
    enqueuesSyncs: true,
    secrets: ['adapty', 'botsi'],
  },
  'follow-access': {
    ...accessCheck,
    table: ['GetItem', 'UpdateItem', 'DeleteItem', 'Query'],
    publishesAccessEvents: true,
  },
  // webhook.ts also gives this function its queues, and the few table items that it writes.
  'deliver-events': { secrets: ['signing'] },
  'dead-letter': recovery,
  sweep: { ...recovery, indexes: ['lookup', 'due'] },
};

/**
 * The secrets that a function reads. A function with a route of its own needs the secrets of every kind of caller key
 * that the route recognises, and the key of the provider that it calls. `needs` may list more.
 */
export function secretsOf(name: FunctionName): SecretName[] {
  const operation = (operations as Partial<Record<FunctionName, Operation>>)[name];
  const ofRoute = operation
    ? [...recognisedKeys[operation.caller], ...(operation.provider ? [operation.provider] : [])]
    : [];
  return [...ofRoute, ...(needs[name].secrets ?? [])];
}
