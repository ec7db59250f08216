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

export type FunctionName = Exclude<OperationName, ProxiedName> | `${ProviderName}-relay` | Worker | 'console';

/** All that one function may touch. Its role and its environment are both built from this. */
export interface Needs {
  readonly table?: readonly ('GetItem' | 'BatchGetItem' | 'PutItem' | 'UpdateItem' | 'DeleteItem' | 'Query' | 'Scan')[];
  readonly indexes?: readonly ('lookup' | 'due')[];
  readonly enqueues?: boolean;
  readonly sendsDeadLetters?: boolean;
  /** It queues users whose access may have changed. */
  readonly enqueuesSyncs?: boolean;
  readonly publishes?: boolean;
  /** It publishes `access.changed`. */
  readonly publishesAccessEvents?: boolean;
  /** It checks Apple's signatures, and so gets Apple's root certificate. */
  readonly verifiesApple?: boolean;
  /** Beyond the ones that its route implies. */
  readonly secrets?: readonly SecretName[];
}

const validation: Needs = { table: ['GetItem', 'PutItem', 'UpdateItem'], enqueues: true, enqueuesSyncs: true };
const snapshots: Needs = { table: ['GetItem', 'UpdateItem'], enqueuesSyncs: true };
const snapshotsByProfile: Needs = { ...snapshots, indexes: ['lookup'] };
const storeNotifications: Needs = { table: ['GetItem', 'UpdateItem', 'Query'], enqueuesSyncs: true };
const requeueing: Needs = { table: ['GetItem', 'PutItem', 'UpdateItem'], enqueues: true };
const recovery: Needs = {
  table: ['GetItem', 'PutItem', 'UpdateItem', 'DeleteItem'],
  enqueues: true,
  publishes: true,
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

export const needs: Record<FunctionName, Needs> = {
  'validate-paddle': validation,
  'validate-stripe': validation,
  'validate-apple': { ...validation, table: ['GetItem', 'PutItem', 'UpdateItem', 'Query'], verifiesApple: true },
  'validate-google': validation,
  'get-profile': snapshots,
  'create-profile': snapshots,
  'update-profile': snapshots,
  'delete-profile': erasure,
  'grant-access': snapshotsByProfile,
  'revoke-access': snapshotsByProfile,
  'set-transaction': snapshotsByProfile,
  'create-botsi-profile': snapshots,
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
  'start-self-check': { table: ['PutItem'], enqueues: true, sendsDeadLetters: true },
  'adapty-webhook': snapshotsByProfile,
  // webhook.ts adds the queue for what it forwards.
  'app-store-webhook': { ...storeNotifications, verifiesApple: true },
  'play-store-webhook': storeNotifications,
  console: {},
  reconcile: {
    table: ['GetItem', 'PutItem', 'UpdateItem', 'DeleteItem'],
    indexes: ['due'],
    enqueues: true,
    sendsDeadLetters: true,
    publishes: true,
    enqueuesSyncs: true,
    secrets: ['adapty', 'botsi'],
  },
  'follow-access': {
    ...accessCheck,
    table: ['GetItem', 'UpdateItem', 'DeleteItem', 'Query'],
    publishesAccessEvents: true,
  },
  // webhook.ts adds its queues, and the items that it writes.
  'deliver-events': { secrets: ['signing'] },
  'dead-letter': recovery,
  sweep: { ...recovery, indexes: ['lookup', 'due'] },
};

export function secretsOf(name: FunctionName): SecretName[] {
  const operation = (operations as Partial<Record<FunctionName, Operation>>)[name];
  const ofRoute = operation
    ? [...recognisedKeys[operation.caller], ...(operation.provider ? [operation.provider] : [])]
    : [];
  return [...ofRoute, ...(needs[name].secrets ?? [])];
}
