import { accessQueue } from '../shared/aws/access-queue.ts';
import { variable } from '../shared/aws/environment.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { deadLetters, queue } from '../shared/aws/purchase-queue.ts';
import { createAppleStorage } from '../shared/aws/table/access/apple-data.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createTokenUsers } from '../shared/aws/table/access/token-users.ts';
import { createBacklog } from '../shared/aws/table/purchases/backlog.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { queueHandler } from '../shared/lambda/queue-handler.ts';
import { health } from '../shared/lambda/wiring/health.ts';
import { providers } from '../shared/lambda/wiring/providers.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { handleProbeTimer } from '../shared/workflows/purchases/probe-timer.ts';
import { retryPurchase } from '../shared/workflows/purchases/retry-purchase.ts';

const ports = {
  ...runtime,
  records: createPurchaseRecords(storage),
  ownerships: createOwnershipStore(storage),
  snapshots: createSnapshotStore(storage),
  appleData: createAppleStorage(storage),
  tokenUsers: createTokenUsers(storage),
  health,
  backlog: createBacklog(storage),
  providers,
  queue,
  deadLetters,
  topic,
  accessQueue,
};

export const handler = queueHandler('reconcile', {
  queueUrl: variable('QUEUE_URL'),
  handle: (message, deadline) =>
    message.kind === 'probe-timer'
      ? handleProbeTimer(ports, message.store, deadline)
      : retryPurchase(ports, message, deadline),
  // A newer release may have written it, and may be back to read it before it is dead-lettered.
  unreadable: { outcome: 'later', seconds: 60 },
});
