// The background function that reads the purchase queue's dead-letter queue. A message arrives there when its purchase
// is out of attempts, or when SQS has delivered it too often. SQS counts deliveries and not attempts, so a purchase may
// still have attempts left, and then gets a new message. Otherwise the purchase is dead-lettered, and its event is
// published.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { variable } from '../shared/aws/environment.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { queue } from '../shared/aws/purchase-queue.ts';
import { createAppleStorage } from '../shared/aws/table/access/apple-data.ts';
import { createSnapshotStore } from '../shared/aws/table/access/snapshot-store.ts';
import { createGoogleVoids } from '../shared/aws/table/purchases/google-voids.ts';
import { createOwnershipStore } from '../shared/aws/table/purchases/ownership-store.ts';
import { createProfileRequests } from '../shared/aws/table/purchases/profile-requests.ts';
import { createPurchaseRecords } from '../shared/aws/table/purchases/purchase-records.ts';
import { queueHandler } from '../shared/lambda/queue-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { handleDeadLetter } from '../shared/workflows/purchases/replace-lost-messages.ts';

const ports = {
  ...runtime,
  records: createPurchaseRecords(storage),
  ownerships: createOwnershipStore(storage),
  snapshots: createSnapshotStore(storage),
  appleData: createAppleStorage(storage),
  googleVoids: createGoogleVoids(storage),
  profileRequests: createProfileRequests(storage),
  queue,
  topic,
  accessQueue,
};

export const handler = queueHandler('dead-letter', {
  queueUrl: variable('DEAD_LETTER_QUEUE_URL'),
  // Probe timers and unreadable messages are dropped. That loses nothing, because the sweep finds any purchase or store
  // that needs a message and has none.
  handle: async (message) => (message.kind === 'probe-timer' ? { outcome: 'done' } : handleDeadLetter(ports, message)),
  unreadable: { outcome: 'done' },
});
